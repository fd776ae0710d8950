import { IsIn, IsOptional, Matches, NotEquals } from 'class-validator';
import {
  COMPLETED_STEP,
  GRANT_MODES,
  type GrantMode,
  LIMITS,
  type Step,
  STEP_UP_STATUSES,
  type StepUpDecision,
} from '#libs/contracts';
import { allOf, Integer, NestedList, Trimmed } from './field-rules.js';

/** The key of a step-up step. */
export function StepKey(): PropertyDecorator {
  return allOf(
    Trimmed(),
    Matches(/^[\w.:-]{1,64}$/, { message: 'must be 1 to 64 letters, digits or _ . : -' }),
    NotEquals(COMPLETED_STEP),
  );
}

class StepDto implements Step {
  @Integer(0, 1000)
  order!: number;

  @StepKey()
  key!: string;

  @Integer(1, LIMITS.durationSeconds)
  expiration_duration!: number;
}

/** What a step-up needs and grants, from a direct entry or a delegation hook. */
export class StepUpDecisionDto implements StepUpDecision {
  @IsIn(STEP_UP_STATUSES)
  status!: StepUpDecision['status'];

  @IsOptional()
  @IsIn(GRANT_MODES)
  grant_mode?: GrantMode;

  @IsOptional()
  @Integer(1, LIMITS.durationSeconds)
  granted_for?: number;

  @NestedList(StepDto, LIMITS.steps)
  steps: StepDto[] = [];
}
