import { Injectable } from '@nestjs/common';
import { ApiError, type IdentifierType, type Metadata } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import type { LiveSession } from '#libs/http';
import { livePasskeys, passkeysStream, requirePasskeySettings } from '#libs/streams';
import { chooseEntry } from '../domain/choose-entry.js';
import { Challenges } from './challenges.js';

@Injectable()
export class StepUpRequester {
  constructor(
    private readonly store: EventStore,
    private readonly challenges: Challenges,
  ) {}

  async request(live: LiveSession, scope: string, metadata: Metadata): Promise<object> {
    const held = await this.identifierTypesOf(live);
    const { status, grant_mode, granted_for, steps } = chooseEntry(
      live.app.settings.stepup,
      scope,
      held,
    );
    if (status === 'block' || !grant_mode || !granted_for) return { status: 'block' };

    if (steps.some(({ key }) => key === 'verify_passkey')) {
      requirePasskeySettings(live.app);
      if (!held.includes('passkey')) {
        throw new ApiError('passkey_step_unavailable', 'This needs a passkey; the user has none.');
      }
    }
    const terms = { scope, grant_mode, granted_for, steps };
    return { status, ...(await this.challenges.open(live, terms, metadata)) };
  }

  /** From the log: a lagging copy would offer a passkey's owner the weaker fallback. */
  private async identifierTypesOf({ app, user }: LiveSession): Promise<IdentifierType[]> {
    const state = await this.store.load(passkeysStream, { appId: app.id, id: user.id });
    const contacts = user.identifiers.map(({ type }) => type);
    return livePasskeys(state, user).length > 0 ? [...contacts, 'passkey'] : contacts;
  }
}
