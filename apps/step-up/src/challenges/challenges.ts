import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  COMPLETED_STEP,
  LIMITS,
  type Metadata,
  newId,
  recoveryRequestOf,
  unixNow,
  type VerifiedClaims,
} from '#libs/contracts';
import type { Write } from '#libs/database';
import {
  needsStrongProof,
  offeredPasskeys,
  passkeyChallenge,
  requireStillAllowed,
  stepNonce,
} from '#libs/domain';
import { EventFinder, EventStore, type Stream, type StreamKey } from '#libs/event-store';
import { Vault } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import {
  type Challenge,
  type ChallengeEvent,
  challengeStream,
  type ChallengeTerms,
  fold,
  type LiveSession,
  type Proof,
  requirePasskeySettings,
  type Turn,
  watchesForClones,
} from '#libs/streams';
import { challengeTokenError, Tokens } from '#libs/tokens';
import {
  approvalBy,
  completeStep,
  currentStep,
  openChallenge,
  type Opening,
  premisesOf,
  requireCurrentStep,
} from '../domain/challenge.js';
import { managedIdentifier } from './binding.js';
import { ChallengeAnswer } from './challenge.dto.js';
import { UnansweredChallenges } from './unanswered-challenges.js';

export type StepUpClaims = VerifiedClaims<'step_up'>;

interface FoundChallenge {
  challenge: Challenge | null;
  stream: Stream<Challenge | null, ChallengeEvent>;
  /** Present until the first answer, while the log does not have the challenge. */
  opening?: Opening;
}

/** Opens challenges, completes their steps, and signs the token for the current step. */
@Injectable()
export class Challenges {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly events: EventFinder,
    private readonly tokens: Tokens,
    private readonly vault: Vault,
    private readonly unanswered: UnansweredChallenges,
  ) {}

  async open(
    live: LiveSession,
    terms: Pick<ChallengeTerms, 'scope' | 'grant_mode' | 'granted_for' | 'steps' | 'premises'>,
    metadata: Metadata,
  ): Promise<ChallengeAnswer> {
    const { app, user, session } = live;

    const key = { appId: app.id, id: newId('chl') };
    const turn = await this.nextTurn(live);
    const opening = { ...terms, user_id: user.id, session_id: session.id, turn };
    const events = openChallenge(opening);
    const challenge = fold(challengeStream, events);

    const firstStep = challenge && currentStep(challenge);
    if (firstStep) {
      const expiresAt = opening.turn.started_at + firstStep.expiration_duration;
      await this.unanswered.save(key, { ...opening, steps: challenge.terms.steps }, expiresAt);
    } else {
      await this.store.create(challengeStream, key, events);
    }
    return this.announce(live, key.id, challenge, metadata);
  }

  async requireAtStep(
    claims: Pick<StepUpClaims, 'aud' | 'challenge_id' | 'jti'>,
    keys: string[],
  ): Promise<Challenge> {
    const { challenge } = await this.read({ appId: claims.aud, id: claims.challenge_id });
    return requireCurrentStep(challenge, claims.jti, keys);
  }

  async complete(
    live: LiveSession,
    claims: StepUpClaims,
    proof: Proof,
    writes: Write[] = [],
  ): Promise<ChallengeAnswer> {
    const key = { appId: live.app.id, id: claims.challenge_id };
    const cipher = await this.vault.require(live.app.id, live.user.id);
    return this.store.retryOnConflict(challengeStream, key, async () => {
      const { challenge, stream, opening } = await this.read(key);
      const before = requireCurrentStep(challenge, claims.jti, [proof.key]);
      // A step that would not count now must not be kept until the user's passkey has gone.
      requireStillAllowed(approvalBy(before, proof, Date.now()), live);
      const events = completeStep(before, claims.jti, proof, await this.nextTurn(live));
      // Signed before the commit, so that a failure here leaves the step open.
      const after = fold(challengeStream, events, before);
      const answer = await this.announce(live, key.id, after, claims.metadata);

      const effects = { writes: () => writes };
      if (opening) {
        const personal = cipher.seal({ metadata: claims.metadata }, 'approval');
        const opened = openChallenge({ ...opening, personal });
        await this.store.create(challengeStream, key, [...opened, ...events], effects);
      } else {
        await this.store.append(stream, events, effects);
      }
      return answer;
    });
  }

  private async nextTurn({ app, session }: LiveSession): Promise<Turn> {
    const log_position = watchesForClones(app) ? await this.events.lastSequence() : undefined;
    const started_at = unixNow();
    const nonce = stepNonce(session.id, started_at, randomBytes(32).toString('base64url'));
    return { token_id: newId('tok'), nonce, started_at, log_position };
  }

  private async read(key: StreamKey): Promise<FoundChallenge> {
    const stream = await this.store.read(challengeStream, key);
    const opening = stream.state?.done.length ? undefined : await this.unanswered.find(key);
    const challenge = opening ? fold(challengeStream, openChallenge(opening)) : stream.state;
    return { challenge, stream, opening };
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
    const passkey_serials = done.flatMap(({ passkey_serial }) => passkey_serial ?? []);
    const isStrong = passkey_serials.length > 0 || recoveryRequestOf(terms.premises);
    const isTooWeak = !isStrong && needsStrongProof(terms.scope, live);
    const approval = {
      granted_for: terms.granted_for,
      expires_at: grantEnds,
      passkey_serials,
      adds_identifier: managedIdentifier(terms.scope, metadata),
      is_too_weak: isTooWeak || undefined,
      proven_at: Date.now(),
    };
    const { token } = await this.tokens.sign('step_up', live.app.id, {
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
      premises: step ? undefined : premisesOf(challenge),
      iat: turn.started_at,
      exp: step
        ? turn.started_at + step.expiration_duration
        : Math.min(turn.started_at + LIMITS.ceremonySeconds, grantEnds),
    });
    if (step?.key !== 'verify_passkey') return { challenge_token: token };
    const bound = passkeyChallenge(turn.nonce, terms.scope, metadata);
    const options = requestOptions(live, terms.scope, bound, step.expiration_duration);
    return { challenge_token: token, public_key_credential_request_options: options };
  }
}

function requestOptions(
  live: LiveSession,
  scope: string,
  challenge: string,
  seconds: number,
): ChallengeAnswer['public_key_credential_request_options'] {
  const { rp_id, user_verification } = requirePasskeySettings(live.app);
  return {
    challenge,
    rpId: rp_id,
    timeout: seconds * 1000,
    userVerification: user_verification,
    allowCredentials: offeredPasskeys(scope, live, unixNow()).map(({ id, transports }) => ({
      type: 'public-key',
      id,
      transports,
    })),
  };
}
