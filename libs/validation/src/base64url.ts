/** The canonical base64url of a value given in base64 or base64url, padded or not. */
export function toBase64Url(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  // Android's default encoder breaks lines.
  const text = value.replace(/[\r\n]/g, '');
  if (!/^[\w+/-]+={0,2}$/.test(text)) return undefined;
  return Buffer.from(text, 'base64').toString('base64url') || undefined;
}
