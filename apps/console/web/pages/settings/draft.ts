import type { FormField } from '#libs/contracts/browser';
import type { Values } from './sections.js';

/** What is in a form's controls, in the order of its fields. */
export type Draft = (string | boolean)[];

export function toDraft(fields: FormField[], values: Values | null): Draft {
  return fields.map(({ name, kind, initial, isOptional }) => {
    const value = (name ? values?.[name] : values) ?? initial;
    switch (kind) {
      case 'switch':
        return value === true;
      case 'lines':
        return Array.isArray(value) ? value.join('\n') : '';
      case 'json':
        return value === undefined ? '' : JSON.stringify(value, null, 2);
      default:
        if (typeof value === 'string' || typeof value === 'number') return String(value);
        return typeof kind === 'string' || isOptional ? '' : (kind[0] ?? '');
    }
  });
}

function valueOf({ kind, label, isOptional }: FormField, typed: string | boolean): unknown {
  if (typeof typed === 'boolean') return typed;
  if (isOptional && typed.trim() === '') return undefined;
  if (kind === 'number') return Number(typed);
  if (kind === 'lines')
    return typed
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
  if (kind !== 'json') return typed;
  try {
    return JSON.parse(typed);
  } catch (cause) {
    throw new Error(`“${label}” is not valid JSON: ${(cause as Error).message}`, { cause });
  }
}

/** Whatever the form has no field for, or was not touched in it, stays exactly as it was read. */
export function fromDraft(fields: FormField[], draft: Draft, before: Values | null): Values {
  const untouched = toDraft(fields, before);
  return fields.reduce<Values>((values, field, index) => {
    if (before && draft[index] === untouched[index]) return values;
    const value = valueOf(field, draft[index] ?? '');
    return field.name ? { ...values, [field.name]: value } : (value as Values);
  }, before ?? {});
}
