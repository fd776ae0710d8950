import {
  ApiError,
  type IdentifierType,
  type ScopeEntry,
  type StepUpSettings,
} from '#libs/contracts';

/** The first of a scope's entries that fits. Only a direct one asks for an identifier type. */
export function chooseEntry(
  settings: StepUpSettings,
  scope: string,
  held: IdentifierType[],
): ScopeEntry {
  const entries = settings.allowed_scopes.filter((entry) => entry.scope === scope);
  if (entries.length === 0) {
    throw new ApiError('scope_not_allowed', 'This scope is not in allowed_scopes.');
  }
  const entry = entries.find(
    ({ direct }) => direct?.identifier_types.some((type) => held.includes(type)) ?? true,
  );
  if (entry) return entry;
  const isForPasskeys = entries.some(({ direct }) => direct?.identifier_types.includes('passkey'));
  throw new ApiError(
    'direct_scope_identifier_mismatch',
    'No entry for this scope names an identifier type that the user holds.',
  ).because(isForPasskeys ? 'no_passkey' : undefined);
}
