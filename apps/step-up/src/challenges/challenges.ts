import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  COMPLETED_STEP,
  LIMITS,
  type Metadata,
  newId,
  unixNow,
  type VerifiedClaims,
} from '#libs/contracts';
import type { Write } from '#libs/database';
import { EventStore } from '#libs/event-store';
import type { LiveSession } from '#libs/http';
import { challengeTokenError, Tokens, Vault } from '#libs/keys';
import { Settings } from '#libs/process';
import { livePasskeys, passkeysStream, requirePasskeySettings } from '#libs/streams';
import {
  type Challenge,
  challengeStream,
  type ChallengeTerms,
  completeStep,
  currentStep,
  openChallenge,
  type Proof,
  requireCurrentStep,
  type Turn,
} from '../domain/challenge.js';
import { managedIdentifier, passkeyChallenge } from './binding.js';

export type ChallengeClaims = VerifiedClaims<'challenge'>;

export interface ChallengeAnswer {
  challenge_token: string;
  public_key_credential_request_options?: object;
}

function nextTurn(): Turn {
  const nonce = randomBytes(32).toString('base64url');
  return { token_id: newId('tok'), nonce, started_at: unixNow() };
}

/** Moves challenges along, and hands out the token for wherever one stands. */
@Injectable()
export class Challenges {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly vault: Vault,
  ) {}

  async open(
    live: LiveSession,
    terms: Pick<ChallengeTerms, 'scope' | 'grant_mode' | 'granted_for' | 'steps'>,
    metadata: Metadata,
  ): Promise<ChallengeAnswer> {
    const { app, user, session } = live;
    const personal = (await this.vault.require(app.id, user.id)).seal({ metadata });
    const key = { appId: app.id, id: newId('chl') };
    const owner = { user_id: user.id, session_id: session.id };
    const events = openChallenge({ ...terms, ...owner, personal }, nextTurn());
    return this.announce(
      live,
      key.id,
      await this.store.create(challengeStream, key, events),
      metadata,
    );
  }

  async requireAtStep(
    claims: Pick<ChallengeClaims, 'aud' | 'challenge_id' | 'jti'>,
    keys: string[],
  ): Promise<Challenge> {
    const challenge = await this.store.load(challengeStream, {
      appId: claims.aud,
      id: claims.challenge_id,
    });
    return requireCurrentStep(challenge, claims.jti, keys);
  }

  async complete(
    live: LiveSession,
    claims: ChallengeClaims,
    proof: Proof,
    writes: Write[] = [],
  ): Promise<ChallengeAnswer> {
    const key = { appId: live.app.id, id: claims.challenge_id };
    const challenge = await this.store.execute(challengeStream, key, {
      decide: (state) => completeStep(state, claims.jti, proof, nextTurn()),
      writes: () => writes,
    });
    return this.announce(live, key.id, challenge, claims.metadata);
  }

  private async announce(
    live: LiveSession,
    id: string,
    challenge: Challenge | null,
    metadata: Metadata,
  ): Promise<ChallengeAnswer> {
    if (!challenge) throw challengeTokenError('invalid');
    const { terms, turn, done } = challenge;
    const step = currentStep(challenge);
    // A grant runs from its approval, rounded up so that one of a single second can be collected.
    const grantEnds = turn.started_at + terms.granted_for + 1;
    const approval = {
      granted_for: terms.granted_for,
      expires_at: grantEnds,
      passkey_serials: done.flatMap(({ passkey_serial }) => passkey_serial ?? []),
      adds_identifier: managedIdentifier(terms.scope, metadata),
    };
    const { token } = await this.tokens.sign('challenge', live.app.id, {
      iss: this.settings.publicUrl,
      sub: terms.user_id,
      sid: terms.session_id,
      jti: turn.token_id,
      challenge_id: id,
      scope_requested: terms.scope,
      grant_mode: terms.grant_mode,
      metadata,
      steps: terms.steps.map((each, index) => ({ ...each, done: index < done.length })),
      current_step: step?.key ?? COMPLETED_STEP,
      approval: step ? undefined : approval,
      iat: turn.started_at,
      exp: step
        ? turn.started_at + step.expiration_duration
        : Math.min(turn.started_at + LIMITS.ceremonySeconds, grantEnds),
    });
    if (step?.key !== 'verify_passkey') return { challenge_token: token };
    const bound = passkeyChallenge(turn.nonce, terms.scope, metadata);
    const options = await this.requestOptions(live, bound, step.expiration_duration);
    return { challenge_token: token, public_key_credential_request_options: options };
  }

  private async requestOptions(
    { app, user }: LiveSession,
    challenge: string,
    seconds: number,
  ): Promise<object> {
    const { rp_id, user_verification } = requirePasskeySettings(app);
    const state = await this.store.load(passkeysStream, { appId: app.id, id: user.id });
    return {
      challenge,
      rpId: rp_id,
      timeout: seconds * 1000,
      userVerification: user_verification,
      allowCredentials: livePasskeys(state, user).map(({ id, transports }) => ({
        type: 'public-key',
        id,
        transports,
      })),
    };
  }
}
