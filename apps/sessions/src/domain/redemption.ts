import {
  ApiError,
  hashJson,
  PASSKEY_WRITE_SCOPE,
  readMetadata,
  TokenReused,
  type VerifiedClaims,
} from '#libs/contracts';
import {
  type App,
  type Grant,
  type GrantRedeemed,
  isStrict,
  isVoided,
  type LiveSession,
  type Passkey,
  usablePasskeys,
} from '#libs/streams';

export interface SingleUseGrant extends Grant {
  challenge_id: string;
}

export function redeem(
  isRedeemed: boolean,
  grant: SingleUseGrant,
  { session, passkeys }: LiveSession,
  now: string,
): GrantRedeemed[] {
  if (isVoided(passkeys, grant.earnedBy?.passkeys, session.id)) {
    throw new ApiError(
      'unauthorized',
      'The passkey that approved this grant has been removed.',
    ).because('access_token');
  }
  if (isRedeemed) throw new TokenReused();
  const data = {
    user_id: session.userId,
    session_id: session.id,
    scope: grant.scope,
    redeemed_at: now,
  };
  return [{ type: 'grant.redeemed', data }];
}

/** The passkey that signed a session in within the last `maxAge` seconds. Refuses any other session. */
export function requireFreshPasskeyLogin(
  live: LiveSession,
  maxAge: number,
  nowMs: number,
): Passkey {
  const refusal = (problem: string): ApiError =>
    new ApiError('insufficient_scope', problem).because('access_token');
  const { loginMethod, passkeySerials, createdAt } = live.session;
  if (loginMethod !== 'passkey') throw refusal('No passkey signed this session in.');
  if (nowMs - Date.parse(createdAt) > maxAge * 1000) {
    throw refusal(`This session was signed in more than ${maxAge} seconds ago.`);
  }
  const passkey = usablePasskeys(live).find(({ serial }) => passkeySerials?.includes(serial));
  if (!passkey) throw refusal('The passkey that signed this session in no longer counts.');
  return passkey;
}

/** The single-use grant behind a scope of an access token. */
export function requireSingleUseGrant(
  claims: VerifiedClaims<'access'>,
  scope: string,
): SingleUseGrant {
  if (!claims.scope.split(' ').includes(scope)) {
    throw new ApiError('insufficient_scope', 'access_token does not carry this scope.').because(
      'access_token',
    );
  }
  if (scope === PASSKEY_WRITE_SCOPE) {
    throw new ApiError('bad_request', `${scope} is spent by a registration, not redeemed.`);
  }
  const grant = claims.keyloom?.single_use;
  if (grant?.scope === scope) return { ...grant, earnedBy: claims.keyloom?.earned_by?.[grant.id] };
  throw new ApiError('bad_request', 'Only a single-use grant can be redeemed, and this is none.');
}

/** Under `strict`, leaving the metadata out is the same as saying that there was none. */
export function requireApprovedMetadata(
  app: App,
  claims: VerifiedClaims<'access'>,
  metadata: unknown,
): void {
  if (metadata === undefined && !isStrict(app)) return;
  if (hashJson(readMetadata(metadata)) === claims.metadata_hash) return;
  throw new ApiError(
    'token_mismatch',
    metadata === undefined
      ? 'The user approved this with metadata. Send the same metadata.'
      : 'metadata is not what the user approved.',
  );
}
