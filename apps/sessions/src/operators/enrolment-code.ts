import { ApiError, unixNow } from '#libs/contracts';
import { type Keyring } from '#libs/keys';

/** Whom an enrolment link is for. It is void once their generation has risen. */
export interface Invitation {
  userId: string;
  generation: number;
  expiresAt: number;
}

/** `<user id>.<generation>.<expiry>.<keyed hash of the three>`. Unlike a JWT, it fits on a line. */
export function toEnrolmentCode(
  keyring: Keyring,
  { userId, generation, expiresAt }: Invitation,
): string {
  const parts = [userId, generation, expiresAt];
  return [...parts, keyring.digest('enrolment code', ...parts)].join('.');
}

/** Refuses a code that is forged or has expired. It may have been used. */
export function readEnrolmentCode(keyring: Keyring, code: string): Invitation {
  const [userId = '', generation, expiresAt, digest = ''] = code.split('.');
  const invitation = { userId, generation: Number(generation), expiresAt: Number(expiresAt) };
  const parts = [userId, invitation.generation, invitation.expiresAt];
  if (
    code !== [...parts, digest].join('.') ||
    !keyring.isDigest(digest, 'enrolment code', ...parts)
  ) {
    throw new ApiError('invalid_challenge_token', 'This enrolment link is not valid.');
  }
  if (invitation.expiresAt <= unixNow()) {
    throw new ApiError('expired_challenge_token', 'This enrolment link has expired.');
  }
  return invitation;
}
