import { Injectable } from '@nestjs/common';
import { generateRegistrationOptions } from '@simplewebauthn/server';
import { ApiError, ceremonyDeadline, LIMITS, unixNow, type VerifiedClaims } from '#libs/contracts';
import type { Write } from '#libs/database';
import { EventStore } from '#libs/event-store';
import { type Caller, sessionEnded } from '#libs/http';
import { spending, TokenReused, Tokens, Vault } from '#libs/keys';
import { type Passkey, passkeyGrantStream, requirePasskeySettings } from '#libs/streams';
import { problemWithAuthenticator } from '../domain/authenticator-policy.js';
import { type NewPasskey, register, requireRoomForAnother } from '../domain/passkeys.js';
import { CredentialTaken, registrationFailed } from '../domain/refusals.js';
import { ownHandleOf } from '../domain/user-handle.js';
import { presentPasskey } from '../manage/passkey-manager.js';
import { requireUnspentGrants, requireWriteScope } from '../manage/write-scope.js';
import { PasskeyStore } from '../passkey-store.js';
import { AttestationTrust } from '../trust/attestation-trust.js';
import { ALGORITHMS } from '../webauthn/check-public-key.js';
import { BadResponse } from '../webauthn/read-response.js';
import { verifyAttestation } from '../webauthn/verify-attestation.js';
import type { BeginRegistrationDto, FinishRegistrationDto } from './registration.dto.js';

type Ceremony = VerifiedClaims<'passkey_registration'>;

interface Added {
  stored: Passkey;
  isNew: boolean;
}

@Injectable()
export class RegistrationService {
  constructor(
    private readonly store: EventStore,
    private readonly passkeys: PasskeyStore,
    private readonly tokens: Tokens,
    private readonly vault: Vault,
    private readonly trust: AttestationTrust,
  ) {}

  async begin(caller: Caller, body: BeginRegistrationDto): Promise<object> {
    const { app, user, session } = caller;
    const settings = requirePasskeySettings(app);
    await requireUnspentGrants(this.store, caller);
    const isConditional = body.mediation === 'conditional';
    if (isConditional && settings.user_verification === 'required') {
      throw registrationFailed(
        'conditional creation verifies no user, but user_verification is required',
      );
    }
    const existing = await this.passkeys.live(app.id, user);
    requireRoomForAnother(existing);

    const options = await generateRegistrationOptions({
      rpID: settings.rp_id,
      rpName: settings.rp_name,
      userID: ownHandleOf(user.id),
      userName: body.username,
      userDisplayName: body.display_name || body.username,
      timeout: LIMITS.ceremonySeconds * 1000,
      supportedAlgorithmIDs: ALGORITHMS,
      excludeCredentials: existing.map(({ id, transports }) => ({ id, transports })),
      authenticatorSelection: {
        residentKey: settings.login_enabled ? 'required' : 'preferred',
        userVerification: settings.user_verification,
      },
    });
    const { token, expiresAt } = await this.tokens.sign('passkey_registration', app.id, {
      sub: user.id,
      sid: session.id,
      challenge: options.challenge,
      nickname: body.nickname,
      is_conditional: isConditional,
      exp: ceremonyDeadline(),
    });
    // The library's own option lacks `indirect`.
    const publicKey = { ...options, attestation: settings.attestation_preference };
    return { public_key: publicKey, registration_token: token, expires_at: expiresAt };
  }

  async finish(caller: Caller, body: FinishRegistrationDto): Promise<object> {
    const { app, user } = caller;
    const settings = requirePasskeySettings(app);
    requireWriteScope(caller);
    const ceremony = await this.requireCeremony(caller, body.registration_token);
    const expected = {
      settings,
      challenge: ceremony.challenge,
      isConditional: ceremony.is_conditional,
    };
    const attested = await verifyAttestation(body.attestation, expected).catch((error: unknown) => {
      throw error instanceof BadResponse ? registrationFailed(error.message) : error;
    });
    // Unsigned, so only a courtesy: such a passkey would never show in the sign-in picker.
    if (settings.login_enabled && isReportedNotDiscoverable(body.attestation)) {
      throw registrationFailed('sign-in needs a discoverable credential');
    }

    const cipher = await this.vault.require(app.id, user.id);
    const standing = await this.trust.judge(settings, attested);
    const now = unixNow();
    const passkey: NewPasskey = {
      id: attested.id,
      key: { public_key: attested.publicKey, rp_id: settings.rp_id },
      authenticator: {
        aaguid: attested.aaguid,
        authenticator_name: standing.name,
        attestation_trusted: standing.isProven,
      },
      signCount: attested.signCount,
      transports: attested.transports,
      backupState: attested.backupState,
      personal: cipher.seal({ nickname: ceremony.nickname }),
      createdAt: now,
      lastUsedAt: now,
    };
    const problem = problemWithAuthenticator(settings, standing);
    const add = (): Promise<Added> => this.add(caller, ceremony, passkey, problem);
    // The same request on another replica may have spent the grant since the passkeys were read.
    const { stored, isNew } = await add()
      .catch((error: unknown) => {
        if (error instanceof ApiError && error.code === 'insufficient_scope') return add();
        throw error;
      })
      .catch((error: unknown) => {
        throw error instanceof TokenReused
          ? registrationFailed('the registration token has been used')
          : error;
      });
    return { credential: presentPasskey(stored, cipher), already_registered: !isNew };
  }

  private async requireCeremony({ app, session }: Caller, token: string): Promise<Ceremony> {
    const checked = await this.tokens.check('passkey_registration', app.id, token);
    if (checked.status !== 'valid') {
      throw registrationFailed(`the registration token is ${checked.status}`);
    }
    if (checked.claims.sid !== session.id) {
      throw registrationFailed('the registration token belongs to another session');
    }
    return checked.claims;
  }

  private async add(
    caller: Caller,
    ceremony: Ceremony,
    passkey: NewPasskey,
    problem: string | undefined,
  ): Promise<Added> {
    const { app, user, session } = caller;
    let grants: string[] = [];
    let isNew = false;
    const { passkeys } = await this.passkeys.change(
      { appId: app.id, id: user.id },
      {
        decide: async (state) => {
          if (state.generation !== session.generation) throw sessionEnded();
          const existing = state.passkeys.find(({ id }) => id === passkey.id);
          isNew = !existing;
          if (existing?.key.public_key === passkey.key.public_key) return [];
          if (existing) throw new CredentialTaken();
          grants = await requireUnspentGrants(this.store, caller);
          if (problem) throw registrationFailed(problem);
          return register(state, passkey, {
            userId: user.id,
            sessionId: session.id,
            now: unixNow(),
          });
        },
        writes: () => this.spendings(ceremony, grants, passkey.id),
      },
    );
    const stored = passkeys.find(({ id }) => id === passkey.id);
    if (!stored) throw sessionEnded();
    return { stored, isNew };
  }

  private spendings(ceremony: Ceremony, grants: string[], credential_id: string): Write[] {
    const spent = {
      type: 'passkey_grant.spent' as const,
      data: { user_id: ceremony.sub, credential_id },
    };
    const spendGrant = (id: string): Write[] =>
      this.store.creation(passkeyGrantStream, { appId: ceremony.aud, id }, [spent]);
    return [spending(ceremony), ...grants.flatMap(spendGrant)];
  }
}

function isReportedNotDiscoverable(attestation: object): boolean {
  const given = attestation as { clientExtensionResults?: { credProps?: { rk?: unknown } } };
  return given.clientExtensionResults?.credProps?.rk === false;
}
