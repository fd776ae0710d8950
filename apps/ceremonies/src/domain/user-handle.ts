import type { PasskeyKey, Sealed } from '#libs/streams';

/** The user id: random, the same in every tab, and telling nothing about the person. */
export function ownHandleOf(userId: string): Buffer<ArrayBuffer> {
  return Buffer.from(userId);
}

/** As base64url. An imported passkey keeps the handle that its old system gave it. */
export function handleOf(
  { imported_handle }: PasskeyKey,
  userId: string,
  cipher?: { open(sealed: Sealed<{ value: string }>): { value: string } },
): string | undefined {
  return imported_handle
    ? cipher?.open(imported_handle).value
    : ownHandleOf(userId).toString('base64url');
}
