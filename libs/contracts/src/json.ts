export type JsonObject = Record<string, unknown>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Length in code points, so that an emoji counts once. */
export function countCharacters(text: string): number {
  return Array.from(text).length;
}

/** The paths, such as `credential.aaguid`, that `given` has and that parsing it left out. */
export function droppedFields(given: unknown, parsed: unknown): string[] {
  if (!isJsonObject(given) || !isJsonObject(parsed)) return [];
  return Object.keys(given).flatMap((name) =>
    Object.hasOwn(parsed, name) || given[name] === undefined
      ? droppedFields(given[name], parsed[name]).map((path) => `${name}.${path}`)
      : [name],
  );
}
