import { timeOfId } from '#libs/contracts';
import type { Passkey, PasskeyEvent, PasskeyKey, Sealed, User } from '#libs/streams';
import { AssertionRefused } from './refusals.js';

/** WebAuthn's limit. */
export const MAX_HANDLE_BYTES = 64;

/** A new user's id is made just before the user is. */
const MAX_ID_AGE_MS = 1000;

interface HandleCipher {
  seal(value: { value: string }, kind: 'handle'): Sealed<{ value: string }>;
  open(sealed: Sealed<{ value: string }>): { value: string };
}

type StoredHandle = Pick<PasskeyKey, 'imported_handle' | 'handle_unknown'>;

/** The user id: random, the same in every tab, and telling nothing about the person. */
export function ownHandleOf(userId: string): Buffer<ArrayBuffer> {
  return Buffer.from(userId);
}

/**
 * Whether no other system gives out this user's own handle. An id that is older than its user was
 * imported from another Keyloom, which may still register passkeys under it.
 */
export function isOwnHandleExclusive({ id, createdAt }: User): boolean {
  return Date.parse(createdAt) - timeOfId(id) < MAX_ID_AGE_MS;
}

/** Whether checking or learning this passkey's handle takes its user's key. */
export function needsCipher({ imported_handle, handle_unknown }: StoredHandle): boolean {
  return imported_handle !== undefined || handle_unknown === true;
}

/**
 * As base64url, or nothing while it is unknown. An imported passkey keeps the handle that its old
 * system gave it.
 */
export function handleOf(
  { imported_handle, handle_unknown }: StoredHandle,
  userId: string,
  cipher?: HandleCipher,
): string | undefined {
  if (handle_unknown) return undefined;
  return imported_handle
    ? cipher?.open(imported_handle).value
    : ownHandleOf(userId).toString('base64url');
}

/** How a passkey that another system made keeps its handle, which is given as base64url. */
export function importedHandle(
  handle: string | undefined,
  userId: string,
  cipher: HandleCipher,
): StoredHandle {
  if (handle === undefined) return { handle_unknown: true };
  if (handle === ownHandleOf(userId).toString('base64url')) return {};
  // Sealed, because some systems use the email address as the handle.
  return { imported_handle: cipher.seal({ value: handle }, 'handle') };
}

/**
 * For an assertion whose signature has verified. One that answers a list of credentials may carry
 * no handle, and then the next one is waited for.
 */
export function learnHandle(
  { id, key }: Passkey,
  handle: string | undefined,
  userId: string,
  cipher?: HandleCipher,
): PasskeyEvent[] {
  if (!key.handle_unknown || handle === undefined) return [];
  if (!cipher)
    throw new AssertionRefused('no_credentials', 'removed_credential', 'the user has been deleted');
  if (Buffer.byteLength(handle, 'base64url') > MAX_HANDLE_BYTES) {
    throw new AssertionRefused(
      'invalid_assertion',
      'wrong_user_handle',
      `its handle is over ${MAX_HANDLE_BYTES} bytes`,
    );
  }
  const { imported_handle } = importedHandle(handle, userId, cipher);
  return [{ type: 'passkey.handle.learned', data: { credential_id: id, imported_handle } }];
}
