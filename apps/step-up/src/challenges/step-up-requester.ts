import { Injectable } from '@nestjs/common';
import { ApiError, chooseEntry, LIMITS, type Metadata, type StepUpDecision } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import type { LiveSession } from '#libs/http';
import {
  type ClientDetails,
  identifierTypesOf,
  livePasskeys,
  passkeysStream,
  requirePasskeySettings,
} from '#libs/streams';
import { managedIdentifier } from './binding.js';
import { Challenges } from './challenges.js';
import { Delegation, type Question } from './delegation.js';

@Injectable()
export class StepUpRequester {
  constructor(
    private readonly store: EventStore,
    private readonly challenges: Challenges,
    private readonly delegation: Delegation,
  ) {}

  async request(
    live: LiveSession,
    scope: string,
    metadata: Metadata,
    client: ClientDetails,
  ): Promise<object> {
    const { app, user } = live;
    // From the log: a lagging copy would offer a passkey's owner the weaker fallback.
    const state = await this.store.load(passkeysStream, { appId: app.id, id: user.id });
    const passkeys = livePasskeys(state, user);
    const decision = await this.decide(live, { scope, metadata, client, passkeys });
    const { status, grant_mode, granted_for, steps } = decision;
    if (status === 'block' || !grant_mode || !granted_for) return { status: 'block' };

    if (steps.some(({ key }) => key === 'verify_passkey')) {
      requirePasskeySettings(app);
      if (passkeys.length === 0) {
        throw new ApiError('passkey_step_unavailable', 'This needs a passkey; the user has none.');
      }
    }
    const terms = { scope, grant_mode, granted_for, steps };
    return { status, ...(await this.challenges.open(live, terms, metadata)) };
  }

  private async decide(live: LiveSession, question: Question): Promise<StepUpDecision> {
    const settings = live.app.settings.stepup;
    if (!settings) throw new ApiError('not_configured', 'Step-up is not configured for this app.');
    const held = identifierTypesOf(live.user, question.passkeys);
    const { direct, delegated } = chooseEntry(settings, question.scope, held);
    if (delegated) return this.delegation.ask(live, settings, delegated.delegation_hook, question);
    return direct ?? managedDecision(question);
  }
}

function managedDecision({ scope, metadata }: Question): StepUpDecision {
  if (metadata.identifier === undefined) {
    throw new ApiError('invalid_metadata', `${scope} needs metadata.identifier.`);
  }
  const key =
    managedIdentifier(scope, metadata)?.type === 'phone_number' ? 'verify_sms' : 'verify_email';
  return {
    status: 'review',
    grant_mode: 'single-use',
    granted_for: LIMITS.ceremonySeconds,
    steps: [{ order: 1, key, expiration_duration: LIMITS.codeSeconds }],
  };
}
