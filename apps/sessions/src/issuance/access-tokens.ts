import { Injectable } from '@nestjs/common';
import {
  type ContactType,
  DEFAULT_TOKEN_SETTINGS,
  type JsonObject,
  PASSKEY_WRITE_SCOPE,
  unixNow,
} from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type LiveSession, sessionEnded } from '#libs/http';
import { type IssuedToken, Tokens, Vault } from '#libs/keys';
import { Settings } from '#libs/process';
import type { Grant } from '#libs/streams';
import { mapClaims, mappingReads } from '../domain/claims.js';
import { carryGrants } from '../domain/session.js';
import { PasskeyCounter } from './passkey-counter.js';
import { usableGrants } from './usable-grants.js';

const PASSKEY_INPUTS = ['has_passkey', 'passkey_count'];
const PERSONAL_INPUTS = ['$custom_claim', 'external_id', 'emails', 'phone_numbers'];

export interface Issuance {
  ip: string;
  sessionExpiresAt: number;
  /** A grant that was made in this very request. */
  newGrant?: Grant;
}

@Injectable()
export class AccessTokens {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly vault: Vault,
    private readonly passkeys: PasskeyCounter,
  ) {}

  async issue(
    live: LiveSession,
    { ip, sessionExpiresAt, newGrant }: Issuance,
  ): Promise<IssuedToken> {
    const { app, user, session } = live;
    const now = unixNow();
    const held = [...session.grants, ...user.grants, ...(newGrant ? [newGrant] : [])];
    const [grants, mapped] = await Promise.all([
      usableGrants(this.store, app.id, held, now),
      this.mappedClaims(live, ip),
    ]);
    const { scopes, expiresBy } = carryGrants(grants);
    const passkeyGrants = grants.filter(({ scope }) => scope === PASSKEY_WRITE_SCOPE);
    const { access_token_ttl } = app.settings.tokens ?? DEFAULT_TOKEN_SETTINGS;
    return this.tokens.sign('access', app.id, {
      ...mapped,
      iss: this.settings.publicUrl,
      sub: user.id,
      sid: session.id,
      scope: scopes.join(' '),
      keyloom:
        passkeyGrants.length > 0
          ? { passkey_grants: passkeyGrants.map(({ id }) => id) }
          : undefined,
      iat: now,
      nbf: now,
      exp: Math.min(now + access_token_ttl, expiresBy, sessionExpiresAt),
    });
  }

  private async mappedClaims({ app, user, session }: LiveSession, ip: string): Promise<JsonObject> {
    const mapping = app.settings.claims?.mapping ?? {};
    const needsCipher = mappingReads(mapping, PERSONAL_INPUTS);
    const [passkeyCount, cipher] = await Promise.all([
      mappingReads(mapping, PASSKEY_INPUTS) ? this.passkeys.count(app.id, user) : 0,
      needsCipher ? this.vault.find(app.id, user.id) : undefined,
    ]);
    if (needsCipher && !cipher) throw sessionEnded();
    const details = cipher?.open(user.personal);
    const valuesOf = (wanted: ContactType): string[] | undefined =>
      cipher &&
      user.identifiers
        .filter(({ type }) => type === wanted)
        .map(({ personal }) => cipher.open(personal).value);
    return mapClaims(mapping, {
      profile: details?.profile ?? {},
      inputs: {
        has_passkey: passkeyCount > 0,
        passkey_count: passkeyCount,
        user_id: user.id,
        session_id: session.id,
        external_id: details?.external_id,
        emails: valuesOf('email_address'),
        phone_numbers: valuesOf('phone_number'),
        ip,
        login_method: session.loginMethod,
      },
    });
  }
}
