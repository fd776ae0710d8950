export type JsonObject = Record<string, unknown>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Length in code points, so that an emoji counts once. */
export function countCharacters(text: string): number {
  return Array.from(text).length;
}
