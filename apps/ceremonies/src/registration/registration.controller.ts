import { Controller, Post } from '@nestjs/common';
import { generateRegistrationOptions } from '@simplewebauthn/server';
import { type Caller, findSpentGrants, requireWriteScope } from '#libs/access';
import {
  ceremonyDeadline,
  LIMITS,
  TokenReused,
  unixNow,
  type VerifiedClaims,
} from '#libs/contracts';
import type { Write } from '#libs/database';
import { EventStore } from '#libs/event-store';
import { CurrentCaller, FRONTEND_BASE, Operation, ValidBody } from '#libs/http';
import { Vault } from '#libs/personal-data';
import {
  livePasskeys,
  passkeyGrantStream,
  passkeysStream,
  requirePasskeySettings,
  usablePasskeys,
} from '#libs/streams';
import { spending, Tokens } from '#libs/tokens';
import {
  admitsConditionalCreate,
  problemWithAuthenticator,
} from '../domain/authenticator-policy.js';
import { type NewPasskey, requireRoomForAnother } from '../domain/passkeys.js';
import { registrationFailed } from '../domain/refusals.js';
import { decideRegistration } from '../domain/registration.js';
import { ownHandleOf } from '../domain/user-handle.js';
import { presentPasskey } from '../store/credential.dto.js';
import { PasskeyStore } from '../store/passkey-store.js';
import { AttestationTrust } from '../trust/attestation-trust.js';
import { ALGORITHMS } from '../webauthn/check-public-key.js';
import { BadResponse } from '../webauthn/read-response.js';
import { verifyAttestation } from '../webauthn/verify-attestation.js';
import {
  BeginRegistrationDto,
  BegunRegistration,
  FinishedRegistration,
  FinishRegistrationDto,
} from './registration.dto.js';

type Ceremony = VerifiedClaims<'registration_ceremony'>;

interface Added {
  stored: NewPasskey;
  isNew: boolean;
}

@Controller(`${FRONTEND_BASE}/me/passkeys/register`)
export class RegistrationController {
  constructor(
    private readonly store: EventStore,
    private readonly passkeys: PasskeyStore,
    private readonly tokens: Tokens,
    private readonly vault: Vault,
    private readonly trust: AttestationTrust,
  ) {}

  @Post('begin')
  @Operation({
    id: 'beginRegistration',
    summary: 'Begin a registration',
    answer: BegunRegistration,
    errors: ['passkey_not_configured', 'insufficient_scope', 'passkey_registration_failed'],
    sender: 'session',
  })
  async begin(
    @CurrentCaller() caller: Caller,
    @ValidBody(BeginRegistrationDto) body: BeginRegistrationDto,
  ): Promise<BegunRegistration> {
    const { app, user, session } = caller;
    const settings = requirePasskeySettings(app);
    await requireWriteScope(this.store, caller);
    const isConditional = body.mediation === 'conditional';
    if (isConditional && !admitsConditionalCreate(settings)) {
      throw registrationFailed(
        'conditional creation verifies no user, but user_verification is required and conditional_create is not set',
      );
    }
    requireRoomForAnother(livePasskeys(caller.passkeys, user));

    const options = await generateRegistrationOptions({
      rpID: settings.rp_id,
      rpName: settings.rp_name,
      userID: ownHandleOf(user.id),
      userName: body.username,
      userDisplayName: body.display_name || body.username,
      timeout: LIMITS.ceremonySeconds * 1000,
      supportedAlgorithmIDs: ALGORITHMS,
      excludeCredentials: usablePasskeys(caller).map(({ id, transports }) => ({ id, transports })),
      authenticatorSelection: {
        residentKey: settings.login_enabled ? 'required' : 'preferred',
        // A browser makes no automatic upgrade where verification is required.
        userVerification:
          isConditional && settings.user_verification === 'required'
            ? 'preferred'
            : settings.user_verification,
      },
    });
    const { token, expiresAt } = await this.tokens.sign('registration_ceremony', app.id, {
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

  @Post('finish')
  @Operation({
    id: 'finishRegistration',
    summary: 'Finish a registration, spending prld:passkey:write',
    answer: FinishedRegistration,
    errors: ['passkey_not_configured', 'insufficient_scope', 'passkey_registration_failed'],
    sender: 'session',
    ceremony: 'registration',
  })
  async finish(
    @CurrentCaller() caller: Caller,
    @ValidBody(FinishRegistrationDto) body: FinishRegistrationDto,
  ): Promise<FinishedRegistration> {
    const { app, user } = caller;
    const settings = requirePasskeySettings(app);
    // Only its presence: a repeated request is answered although its grant has been spent.
    if (!caller.token.keyloom?.passkey_grants) await requireWriteScope(this.store, caller);
    const ceremony = await this.requireCeremony(caller, body.registration_token);
    const expected = {
      settings,
      pagesOrigin: app.pagesOrigin,
      challenge: ceremony.challenge,
      isConditional: ceremony.is_conditional,
    };
    const attested = await verifyAttestation(body.attestation, expected).catch((error: unknown) => {
      throw error instanceof BadResponse ? registrationFailed(error.message) : error;
    });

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
      personal: cipher.seal({ nickname: ceremony.nickname }, 'nickname'),
      createdAt: now,
      lastUsedAt: now,
    };
    const problem = problemWithAuthenticator(settings, standing);
    const { stored, isNew } = await this.store
      .retryOnConflict(passkeysStream, { appId: app.id, id: user.id }, () =>
        this.add(caller, ceremony, passkey, problem),
      )
      .catch((error: unknown) => {
        throw error instanceof TokenReused
          ? registrationFailed('the registration token has been used')
          : error;
      });
    return { credential: presentPasskey(stored, cipher), already_registered: !isNew };
  }

  private async requireCeremony({ app, session }: Caller, token: string): Promise<Ceremony> {
    const checked = await this.tokens.check('registration_ceremony', app.id, token);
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
    // Read before the passkeys: if this same request has spent a grant elsewhere, they then show it.
    const spent = await findSpentGrants(
      this.store,
      caller.app.id,
      caller.token.keyloom?.passkey_grants ?? [],
    );
    const opened = await this.passkeys.openFor(caller);
    const { events, grants } = decideRegistration(
      opened.live,
      { passkey, token: caller.token, spent, problem },
      unixNow(),
    );

    const isNew = events.length > 0;
    const writes = this.spendings(ceremony, grants, passkey.id);
    const state = isNew ? await this.passkeys.append(opened, events, writes) : opened.state;
    return { stored: state.passkeys.find(({ id }) => id === passkey.id) ?? passkey, isNew };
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
