import {
  type AppSettings,
  BUILT_IN_STEPS,
  type DirectEntry,
  type FieldProblem,
  MANAGED_SCOPES,
  type ScopeEntry,
  type StepUpDecision,
  type StepUpSettings,
} from '#libs/contracts';

/** The rules that span several fields of the step-up settings. */
export function problemsWithStepUp(settings: StepUpSettings): FieldProblem[] {
  return settings.allowed_scopes.flatMap((entry, index) =>
    within(`allowed_scopes[${index}]`, problemsWithEntry(entry, settings)),
  );
}

function within(parent: string, problems: FieldProblem[]): FieldProblem[] {
  return problems.map(({ field, message }) => ({ field: `${parent}.${field}`, message }));
}

function problemsWithEntry(entry: ScopeEntry, settings: StepUpSettings): FieldProblem[] {
  for (const field of ['direct', 'delegated'] as const) {
    if (entry.mode === field && !entry[field]) return [{ field, message: 'is required' }];
    if (entry.mode !== field && entry[field])
      return [{ field, message: `needs the mode ${field}` }];
  }
  if ((entry.mode === 'managed') !== MANAGED_SCOPES.has(entry.scope)) {
    const scopes = [...MANAGED_SCOPES.keys()].join(' and ');
    return [{ field: 'mode', message: `must be managed for ${scopes}, and for no other scope` }];
  }
  const { direct } = entry;
  if (!direct) return [];
  return within('direct', [...problemsWithDecision(direct, settings), ...problemsWithAge(direct)]);
}

function problemsWithAge({ min_passkey_age, steps }: DirectEntry): FieldProblem[] {
  if (!min_passkey_age || steps.some(({ key }) => key === 'verify_passkey')) return [];
  return [{ field: 'min_passkey_age', message: 'needs a verify_passkey step' }];
}

/** A scope that a passkey sign-in grants would never wait for an entry's `min_passkey_age`. */
export function ageWarnings({ stepup, passkey }: AppSettings): string[] {
  const aged = (stepup?.allowed_scopes ?? []).filter(({ direct }) => direct?.min_passkey_age);
  return (passkey?.granted_scopes ?? [])
    .filter((scope) => aged.some((entry) => entry.scope === scope))
    .map(
      (scope) =>
        `A passkey of any age earns ${scope} by signing in, because granted_scopes in config/passkey names it.`,
    );
}

/** For a direct entry, and for a delegation hook's answer. */
export function problemsWithDecision(
  decision: StepUpDecision,
  settings: StepUpSettings,
): FieldProblem[] {
  const problems: FieldProblem[] = [];
  const refuse = (field: string, message: string): number => problems.push({ field, message });
  const { status, steps } = decision;

  for (const field of ['grant_mode', 'granted_for'] as const) {
    if (status !== 'block' && decision[field] === undefined) refuse(field, 'is required');
  }
  if (status === 'review' && steps.length === 0) refuse('steps', 'must not be empty under review');
  if (status === 'continue' && steps.length > 0) {
    refuse('steps', 'would never run, because continue grants at once; use review');
  }
  if (new Set(steps.map(({ order }) => order)).size < steps.length) {
    refuse('steps', 'must each have a different order');
  }
  for (const [index, { key }] of steps.entries()) {
    if (BUILT_IN_STEPS.includes(key)) continue;
    if (!settings.step_keys.some((declared) => declared.key === key)) {
      refuse(`steps[${index}].key`, `is ${key}, which is neither built in nor in step_keys`);
    } else if (!settings.jwks_url) {
      refuse(`steps[${index}].key`, `is the custom step ${key}, which needs jwks_url`);
    }
  }
  return problems;
}
