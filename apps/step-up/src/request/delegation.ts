import { Injectable } from '@nestjs/common';
import {
  invalidFields,
  isJsonObject,
  type Metadata,
  type StepUpDecision,
  type StepUpSettings,
} from '#libs/contracts';
import { problemsWithDecision } from '#libs/app-settings';
import { explainOutboundFailure, jsonOf, readAnswer, SignedPoster } from '#libs/outbound';
import { Vault } from '#libs/personal-data';
import { type ClientDetails, identifiersOf, type LiveSession, type Passkey } from '#libs/streams';
import { readDto, StepUpDecisionDto } from '#libs/validation';

export interface Question {
  scope: string;
  metadata: Metadata;
  client: ClientDetails;
  passkeys: Passkey[];
}

/** Asks the app's own server what a step-up needs. Anything but a clear answer is a refusal. */
@Injectable()
export class Delegation {
  constructor(
    private readonly poster: SignedPoster,
    private readonly vault: Vault,
  ) {}

  async ask(
    { app, user }: LiveSession,
    settings: StepUpSettings,
    url: string,
    { scope, metadata, client, passkeys }: Question,
  ): Promise<StepUpDecision> {
    const cipher = await this.vault.require(app.id, user.id);
    const question = {
      scope_requested: scope,
      user_id: user.id,
      identifiers: identifiersOf(user, passkeys, cipher),
      signals: { ...client, platform: platformOf(client.user_agent) },
      metadata,
    };
    try {
      const answer = jsonOf(await this.poster.callHook(app.id, url, question));
      if (isJsonObject(answer) && answer.status === 'block') return { status: 'block', steps: [] };
      return readAnswer(() => {
        const decision = readDto(StepUpDecisionDto, answer, 'ignore');
        const problems = problemsWithDecision(decision, settings);
        if (problems.length > 0) throw invalidFields(problems);
        return decision;
      });
    } catch (error) {
      throw explainOutboundFailure(app.id, 'delegation hook', error);
    }
  }
}

function platformOf(userAgent: string): string {
  if (userAgent.startsWith('Mozilla/')) return 'web';
  if (/android|okhttp|dalvik/i.test(userAgent)) return 'android';
  return /\bios\b|cfnetwork/i.test(userAgent) ? 'ios' : 'unknown';
}
