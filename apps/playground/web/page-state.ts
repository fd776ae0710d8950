import { type Access, type Claims, hasCode, type Keyloom, type Passkey } from 'keyloom-sdk/browser';
import { explain } from './explain.js';

/** What the page knows. A `problem` says why the session or the list could not be read. */
export type PageState =
  | { view: 'session-unknown'; problem: string }
  | { view: 'signed-out'; problem?: undefined }
  | { view: 'signed-in'; claims: Claims; passkeys: Passkey[]; problem?: undefined }
  | { view: 'signed-in'; claims: Claims; passkeys?: undefined; problem: string };

/** `shown` is a token to show in place of the session's, such as a single-use one. */
export async function readPageState(keyloom: Keyloom, shown?: Access): Promise<PageState> {
  try {
    const access = shown ?? (await keyloom.session());
    return access ? await withPasskeys(keyloom, access.claims) : { view: 'signed-out' };
  } catch (error) {
    return { view: 'session-unknown', problem: explain(error) };
  }
}

async function withPasskeys(keyloom: Keyloom, claims: Claims): Promise<PageState> {
  try {
    return { view: 'signed-in', claims, passkeys: await keyloom.passkeys.list() };
  } catch (error) {
    // This call may be the first to learn that the session was revoked.
    if (hasCode(error, 'unauthorized') && !(await keyloom.session())) return { view: 'signed-out' };
    return { view: 'signed-in', claims, problem: explain(error) };
  }
}
