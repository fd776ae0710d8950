import { encode } from 'jose/base64url';

/** A name for some values that does not give them away. */
export async function digestOf(...parts: BlobPart[]): Promise<string> {
  const bytes = await new Blob(parts).arrayBuffer();
  return encode(new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)));
}
