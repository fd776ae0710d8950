import { LIMITS } from '#libs/contracts';
import { allOf, Integer, Normalize, TextRule } from './field-rules.js';

/** An integer in a query string, where it arrives as text. */
export function QueryInteger(min: number, max: number): PropertyDecorator {
  const toNumber = (text: string): unknown => (/^-?\d+$/.test(text) ? Number(text) : text);
  return allOf(Normalize(toNumber), Integer(min, max));
}

/** The `limit` and `cursor` of a management list. */
export class PageQuery {
  @QueryInteger(1, LIMITS.pageSize)
  limit: number = 50;

  @TextRule((text) => (/^[\w-]{0,64}$/.test(text) ? undefined : 'must be a next_cursor'))
  cursor: string = '';
}

/** Cuts a page from `limit + 1` rows: the extra one shows whether more follow. */
export function toPage<Row>(
  rows: Row[],
  limit: number,
  cursorOf: (row: Row) => string,
): { items: Row[]; next_cursor: string | null } {
  const items = rows.slice(0, limit);
  const last = items.at(-1);
  return { items, next_cursor: rows.length > limit && last ? cursorOf(last) : null };
}
