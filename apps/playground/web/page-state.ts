import type { Access, Claims, Keyloom, Passkey } from 'keyloom-sdk/browser';

/** What the page knows. */
export type PageState =
  { view: 'signed-out' } | { view: 'signed-in'; claims: Claims; passkeys: Passkey[] };

/** `shown` is a token to show in place of the session's, such as a single-use one. */
export async function readPageState(keyloom: Keyloom, shown?: Access): Promise<PageState> {
  const claims = (shown ?? (await keyloom.session().catch(() => undefined)))?.claims;
  if (!claims) return { view: 'signed-out' };
  return { view: 'signed-in', claims, passkeys: await keyloom.passkeys.list().catch(() => []) };
}
