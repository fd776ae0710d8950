import { Controller, Post } from '@nestjs/common';
import { Allow } from 'class-validator';
import { z } from 'zod';
import { type Caller } from '#libs/access';
import {
  ApiError,
  LIMITS,
  PASSKEY_WRITE_SCOPE,
  readMetadata,
  STEP_UP_STATUSES,
  type StepUpDecision,
  unixNow,
} from '#libs/contracts';
import { delegationPremise, eligiblePasskeys, servedEntry, stepUpSettingsOf } from '#libs/domain';
import {
  CurrentCaller,
  CurrentClient,
  FRONTEND_BASE,
  named,
  Operation,
  ValidBody,
} from '#libs/http';
import { type ClientDetails, requirePasskeySettings, usablePasskeys } from '#libs/streams';
import { Text } from '#libs/validation';
import { managedIdentifier } from '../challenges/binding.js';
import { ChallengeAnswer } from '../challenges/challenge.dto.js';
import { Challenges } from '../challenges/challenges.js';
import { Delegation, type Question } from './delegation.js';
import { RecoveryStepUp } from './recovery-step-up.js';

class RequestStepUpDto {
  @Text(128)
  scope!: string;

  @Allow()
  metadata?: unknown;
}

const StepUpAnswer = named('StepUpAnswer', {
  status: z.enum(STEP_UP_STATUSES),
  ...ChallengeAnswer.partial().shape,
});
type StepUpAnswer = z.infer<typeof StepUpAnswer>;

@Controller(`${FRONTEND_BASE}/stepup/request`)
export class RequestController {
  constructor(
    private readonly challenges: Challenges,
    private readonly delegation: Delegation,
    private readonly recovery: RecoveryStepUp,
  ) {}

  @Post()
  @Operation({
    id: 'requestStepUp',
    summary: 'Ask for a scope',
    answer: StepUpAnswer,
    errors: [
      'invalid_metadata',
      'invalid_identifier',
      'passkey_step_unavailable',
      'not_configured',
      'passkey_not_configured',
      'scope_not_allowed',
      'direct_scope_identifier_mismatch',
      'passkey_too_new',
      'conflict',
    ],
    sender: 'session',
  })
  async request(
    @CurrentCaller() live: Caller,
    @CurrentClient() client: ClientDetails,
    @ValidBody(RequestStepUpDto) body: RequestStepUpDto,
  ): Promise<StepUpAnswer> {
    const { app } = live;
    const { scope } = body;
    const metadata = readMetadata(body.metadata);
    const recovery = scope === PASSKEY_WRITE_SCOPE && (await this.recovery.open(live));
    if (recovery) return { status: 'review', ...recovery };

    const settings = stepUpSettingsOf(app);
    // The entry that `strict` builds in does not make step-up configured for other scopes.
    if (!settings || !(app.settings.stepup || scope === PASSKEY_WRITE_SCOPE)) {
      throw new ApiError('not_configured', 'Step-up is not configured for this app.');
    }

    // From the log: a lagging copy would offer a passkey's owner the weaker fallback.
    const passkeys = usablePasskeys(live);
    const { direct, delegated } = servedEntry(settings, scope, live);
    const hook = delegated?.delegation_hook;
    const question = { scope, metadata, client, passkeys };
    const decision = hook
      ? await this.delegation.ask(live, settings, hook, question)
      : (direct ?? managedDecision(question));

    const { status, grant_mode, granted_for, steps } = decision;
    if (status === 'block' || !grant_mode || !granted_for) return { status: 'block' };

    if (steps.some(({ key }) => key === 'verify_passkey')) {
      requirePasskeySettings(app);
      eligiblePasskeys(direct, live, unixNow());
    }
    const premises = hook ? [delegationPremise(hook, live)] : [];
    const terms = { scope, grant_mode, granted_for, steps, premises };
    return { status, ...(await this.challenges.open(live, terms, metadata)) };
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
