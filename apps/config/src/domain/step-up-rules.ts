import {
  BUILT_IN_STEPS,
  type DirectEntry,
  type FieldProblem,
  type StepUpSettings,
} from '#libs/contracts';

/** The rules that span several fields. */
export function problemsWithStepUp(settings: StepUpSettings): FieldProblem[] {
  return settings.allowed_scopes.flatMap(({ direct }, index) =>
    problemsWithEntry(direct, settings).map(({ field, message }) => ({
      field: `allowed_scopes[${index}].direct.${field}`,
      message,
    })),
  );
}

function problemsWithEntry(entry: DirectEntry, settings: StepUpSettings): FieldProblem[] {
  const problems: FieldProblem[] = [];
  const refuse = (field: string, message: string): number => problems.push({ field, message });
  const { status, steps } = entry;

  for (const field of ['grant_mode', 'granted_for'] as const) {
    if (status !== 'block' && entry[field] === undefined) refuse(field, 'is required');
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
