/** One value that differs. A side is absent where there was, or is, no such value. */
export interface Difference {
  path: string;
  before?: string;
  after?: string;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** A value's parts by name. An item of a list goes by its id, so that a removal shifts no other. */
function partsOf(value: unknown): Map<string, unknown> | undefined {
  if (value === undefined || value === null) return new Map();
  if (isObject(value))
    return new Map(Object.entries(value).map(([name, part]) => [`.${name}`, part]));
  if (!Array.isArray(value) || !value.every(isObject)) return undefined;
  return new Map(
    value.map((item, index) => [`[${typeof item.id === 'string' ? item.id : index}]`, item]),
  );
}

function shown(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (Array.isArray(value)) return value.length > 0 ? value.map(shown).join(', ') : undefined;
  if (typeof value === 'string' && value.startsWith('data:image/')) return 'an image';
  return typeof value === 'string' && value !== '' ? value : JSON.stringify(value);
}

function without(items: unknown[], others: unknown[]): unknown[] {
  return items.filter((item) => !others.includes(item));
}

export function differencesOf(before: unknown, after: unknown, path = ''): Difference[] {
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  const [from, to] = [partsOf(before), partsOf(after)];
  if ((!from || !to) && Array.isArray(before) && Array.isArray(after)) {
    // Of a plain list, only what left it and what joined it is of interest.
    const [left, joined] = [without(before, after), without(after, before)];
    if (left.length + joined.length > 0) [before, after] = [left, joined];
  }
  if (!from || !to)
    return [{ path: path.replace(/^\./, ''), before: shown(before), after: shown(after) }];
  return [...new Set([...from.keys(), ...to.keys()])].flatMap((name) =>
    differencesOf(from.get(name), to.get(name), path + name),
  );
}
