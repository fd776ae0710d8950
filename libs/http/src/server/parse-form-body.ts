import { invalidFields } from '#libs/contracts';

export function isForm(contentType = ''): boolean {
  return /^application\/x-www-form-urlencoded\s*(;|$)/i.test(contentType);
}

export function parseFormBody(bytes: Buffer): Record<string, string> {
  const fields = new Map<string, string>();
  for (const [name, value] of new URLSearchParams(bytes.toString())) {
    if (fields.has(name)) {
      throw invalidFields([{ field: name.slice(0, 100), message: 'is given twice' }]);
    }
    fields.set(name, value);
  }
  return Object.fromEntries(fields);
}
