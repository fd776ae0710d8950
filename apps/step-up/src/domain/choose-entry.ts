import {
  ApiError,
  type DirectEntry,
  type IdentifierType,
  type StepUpSettings,
} from '#libs/contracts';

/** The first of a scope's entries that names any identifier type the user holds. */
export function chooseEntry(
  settings: StepUpSettings | undefined,
  scope: string,
  held: IdentifierType[],
): DirectEntry {
  if (!settings) throw new ApiError('not_configured', 'Step-up is not configured for this app.');
  const entries = settings.allowed_scopes.filter((entry) => entry.scope === scope);
  if (entries.length === 0) {
    throw new ApiError('scope_not_allowed', 'This scope is not in allowed_scopes.');
  }
  const entry = entries.find(({ direct }) => direct.identifier_types.some((t) => held.includes(t)));
  if (entry) return entry.direct;
  throw new ApiError(
    'direct_scope_identifier_mismatch',
    'No entry for this scope names an identifier type that the user holds.',
  );
}
