import type { Schemas } from '../shared/contract.js';
import { hasCode, KeyloomError } from '../shared/keyloom-error.js';
import type { Management } from '../shared/management.js';
import { AccessDenied } from './access-denied.js';

/** Someone whom your own login has just authenticated. */
export interface OwnUser {
  /** Your id for the user. It must never pass to another person. */
  externalId: string;
  /** It replaces the one that you gave before. Leave it out to change nothing. */
  email?: string;
  /** True unless you say otherwise. Only a verified address receives codes. */
  emailVerified?: boolean;
  phone?: string;
  phoneVerified?: boolean;
  /** It is stored at the first hand-over, and at later ones with `updateProfile`. */
  profile?: Record<string, unknown>;
  /** A language tag, such as `de-CH`. */
  locale?: string;
}

/** The options of `handOver`. */
export interface HandOverOptions {
  /** The default is `prld:passkey:write` while the user has no passkey, and nothing afterwards. */
  grantedScopes?: string[];
  /** A PKCE challenge (S256), for a token that travels in a URL. */
  codeChallenge?: string;
  /** Also replaces the fields of `profile` for a user whom Keyloom already has. */
  updateProfile?: boolean;
}

/** The result of `handOver`. */
export interface HandOver {
  /** For the page's `signInWithToken`. It works once. */
  token: string;
  userId: string;
  /** The session that the token starts. Keep it in your own session, for `sessionStatus`. */
  sessionId: string;
  /** Unix seconds. */
  expiresAt: number;
}

type Body = Schemas['HandOverUser'];

/** A known user who has saved an address that Keyloom cannot use must still be able to log in. */
async function send(management: Management, body: Body): Promise<Schemas['HandedOver']> {
  try {
    return await management.handOver({ body });
  } catch (error) {
    if (hasCode(error, 'user_suspended')) {
      const message = 'This account has been suspended. Contact support.';
      throw new AccessDenied(403, { code: 'user_suspended', message });
    }
    const field = hasCode(error, 'invalid_identifier') && error.details?.[0]?.field;
    if (!field || !(await isKnown(management, body.external_id))) throw error;
    return send(management, { ...body, [field]: undefined });
  }
}

async function isKnown(management: Management, external_id: string): Promise<boolean> {
  return (await management.listUsers({ query: { external_id } })).users.length > 0;
}

export async function handOver(
  management: Management,
  own: OwnUser,
  { grantedScopes, codeChallenge, updateProfile }: HandOverOptions,
): Promise<HandOver> {
  const { externalId: external_id, profile } = own;
  // Without the filter, the search would return any user.
  if (typeof external_id !== 'string' || !external_id) {
    throw new KeyloomError('invalid_request', 'externalId must be a string that is not empty.');
  }
  const storesProfile = profile && (updateProfile || !(await isKnown(management, external_id)));
  const body = {
    external_id,
    email: own.email || undefined,
    // A flag that is named but undefined, as a missing column gives, is no word of trust.
    email_verified: 'emailVerified' in own ? own.emailVerified : true,
    phone: own.phone || undefined,
    phone_verified: 'phoneVerified' in own ? own.phoneVerified : true,
    profile: storesProfile ? profile : undefined,
    locale: own.locale,
    granted_scopes: grantedScopes,
    code_challenge: codeChallenge,
  };
  const made = await send(management, body);
  return {
    token: made.challenge_token,
    userId: made.user_id,
    sessionId: made.session_id,
    expiresAt: made.expires_at,
  };
}
