import { applyDecorators } from '@nestjs/common';
import { IsIn, IsOptional, IsUrl, Matches, NotEquals } from 'class-validator';
import {
  COMPLETED_STEP,
  type DirectEntry,
  GRANT_MODES,
  type GrantMode,
  IDENTIFIER_TYPES,
  type IdentifierType,
  LIMITS,
  type Step,
  STEP_UP_STATUSES,
  type StepUpSettings,
} from '#libs/contracts';
import {
  Integer,
  Nested,
  NestedList,
  oneOf,
  problemWithScope,
  Text,
  TextList,
  TextRule,
  Trimmed,
} from '#libs/validation';

function StepKey(): PropertyDecorator {
  return applyDecorators(
    Trimmed(),
    Matches(/^[\w.:-]{1,64}$/, { message: 'must be 1 to 64 letters, digits or _ . : -' }),
    NotEquals(COMPLETED_STEP),
  );
}

class StepKeyDto {
  @StepKey()
  key!: string;

  @IsOptional()
  @Text(LIMITS.nameCharacters, 0)
  description?: string;
}

class StepDto implements Step {
  @Integer(0, 1000)
  order!: number;

  @StepKey()
  key!: string;

  @Integer(1, LIMITS.durationSeconds)
  expiration_duration!: number;
}

class DirectEntryDto implements DirectEntry {
  @Trimmed()
  @TextList(oneOf(IDENTIFIER_TYPES), IDENTIFIER_TYPES.length, 1)
  identifier_types!: IdentifierType[];

  @IsIn(STEP_UP_STATUSES)
  status!: DirectEntry['status'];

  @IsOptional()
  @IsIn(GRANT_MODES)
  grant_mode?: GrantMode;

  @IsOptional()
  @Integer(1, LIMITS.durationSeconds)
  granted_for?: number;

  @NestedList(StepDto, 10)
  steps: StepDto[] = [];
}

class ScopeEntryDto {
  @Trimmed()
  @TextRule(problemWithScope)
  scope!: string;

  @IsIn(['direct'])
  mode!: 'direct';

  @Nested(DirectEntryDto)
  direct!: DirectEntryDto;
}

export class StepUpSettingsDto implements StepUpSettings {
  @IsOptional()
  @Trimmed()
  @IsUrl({ protocols: ['https', 'http'], require_protocol: true, require_tld: false })
  jwks_url?: string;

  @NestedList(StepKeyDto, 100)
  step_keys: StepKeyDto[] = [];

  @NestedList(ScopeEntryDto, 200)
  allowed_scopes!: ScopeEntryDto[];
}
