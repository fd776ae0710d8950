import type { PasskeyPremise } from '#libs/contracts';
import type { Keyring } from '#libs/keys';

// `step-up` signs a finished step-up, but only `ceremonies` knows whether a passkey answered it. It
// vouches for that with a key that it shares with `sessions` alone.

/** An assertion that `ceremonies` has verified. */
export interface VouchedAssertion {
  appId: string;
  userId: string;
  /** The WebAuthn challenge, which covers the session, the scope and the metadata. */
  challenge: string;
  premise: PasskeyPremise;
}

export function signVoucher(keyring: Keyring, assertion: VouchedAssertion): string {
  return keyring.digest('passkey voucher', ...partsOf(assertion));
}

/** Whether the premise has the voucher for this very assertion. */
export function isVouchedFor(keyring: Keyring, assertion: VouchedAssertion): boolean {
  const { voucher = '' } = assertion.premise;
  return keyring.isDigest(voucher, 'passkey voucher', ...partsOf(assertion));
}

function partsOf({ appId, userId, challenge, premise }: VouchedAssertion): string[] {
  const { serial, origin, user_verified, frame } = premise;
  return [appId, userId, challenge, JSON.stringify([serial, origin, user_verified, frame])];
}
