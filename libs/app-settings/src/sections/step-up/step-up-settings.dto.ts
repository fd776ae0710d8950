import { IsIn, IsOptional } from 'class-validator';
import {
  type DirectEntry,
  ENTRY_MODES,
  IDENTIFIER_TYPES,
  type IdentifierType,
  LIMITS,
  type ScopeEntry,
  type StepUpSettings,
} from '#libs/contracts';
import {
  Integer,
  Nested,
  NestedList,
  oneOf,
  problemWithScope,
  StepKey,
  StepUpDecisionDto,
  Text,
  TextList,
  TextRule,
  Trimmed,
  Url,
} from '#libs/validation';

class StepKeyDto {
  @StepKey()
  key!: string;

  @IsOptional()
  @Text(LIMITS.nameCharacters, 0)
  description?: string;
}

class DirectEntryDto extends StepUpDecisionDto implements DirectEntry {
  @Trimmed()
  @TextList(oneOf(IDENTIFIER_TYPES), IDENTIFIER_TYPES.length, 1)
  identifier_types!: IdentifierType[];

  @IsOptional()
  @Integer(0, LIMITS.passkeyAgeSeconds)
  min_passkey_age?: number;
}

class DelegatedEntryDto {
  @Url()
  delegation_hook!: string;
}

class ScopeEntryDto implements ScopeEntry {
  @Trimmed()
  @TextRule(problemWithScope)
  scope!: string;

  @IsIn(ENTRY_MODES)
  mode!: ScopeEntry['mode'];

  @IsOptional()
  @Nested(DirectEntryDto)
  direct?: DirectEntryDto;

  @IsOptional()
  @Nested(DelegatedEntryDto)
  delegated?: DelegatedEntryDto;
}

export class StepUpSettingsDto implements StepUpSettings {
  @IsOptional()
  @Url()
  jwks_url?: string;

  @NestedList(StepKeyDto, 100)
  step_keys: StepKeyDto[] = [];

  @NestedList(ScopeEntryDto, 200)
  allowed_scopes!: ScopeEntryDto[];
}
