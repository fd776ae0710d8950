/** What is shown in place of a secret. Writing it back keeps the stored one. */
export const SECRET_MASK = '****';

/** A URL's query, fragment and password can each hold a token. */
export function maskUrl(url: string): string {
  return url
    .replace(/([?#]).*/s, `$1${SECRET_MASK}`)
    .replace(/^([^/]*\/\/[^/:]*):[^/]*@/, `$1:${SECRET_MASK}@`);
}
