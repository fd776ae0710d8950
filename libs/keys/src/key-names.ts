/** What a secret is sealed as. */
export type SealPurpose =
  | `${'access' | 'challenge' | 'webhook'} key`
  | `${'user' | 'operator'} key`
  | 'hook'
  | 'smtp'
  | 'twilio'
  | 'recipient'
  | 'log position'
  | 'webhook endpoint'
  | 'webhook summary'
  | 'service key';

/**
 * Release 0.2.0 used one key where several purposes now have one each, so that a service can be
 * given just one of them. These are the names under which it sealed.
 */
export const PURPOSES_IN_020 = {
  'access key': 'app key',
  'challenge key': 'app key',
  'webhook key': 'app key',
  'operator key': 'user key',
  'webhook endpoint': 'webhook',
} as const satisfies Partial<Record<SealPurpose, string>>;

/** What a keyed hash is for. A rotation replaces these keys. */
export type DigestPurpose =
  | 'refresh token'
  | 'enrolment code'
  | 'one-time code'
  | 'passkey voucher'
  | 'notice link'
  | 'dpop nonce'
  | 'rate limit'
  | 'user lookup';

/** Hashes that only name something, such as a spent token. They prove nothing, and outlast a rotation. */
export type NamePurpose =
  'id token' | 'dpop proof' | 'verification token' | 'enrolment login' | 'root key id';

/** The kinds of personal value. Each has a key, so that a service opens only those that it works with. */
export type PersonalKind = 'account' | 'nickname' | 'handle' | 'approval' | 'operator';

/** The keys of the tokens that stay inside Keyloom. `login` is release 0.2.0's, for every issuer. */
export type TokenPurpose =
  | 'login'
  | `login by ${'sessions' | 'ceremonies' | 'step-up'}`
  | 'code'
  | 'passkey_login'
  | 'passkey_registration'
  | 'assertion_request'
  | 'assertion_verdict';

/** Each key is derived from a root key and its name, so no name may change. */
export type KeyName =
  | `seal ${SealPurpose | (typeof PURPOSES_IN_020)[keyof typeof PURPOSES_IN_020]}`
  | `digest ${DigestPurpose | NamePurpose}`
  | `personal ${PersonalKind}`
  | `token ${TokenPurpose}`;
