import { type Identifier, MANAGED_SCOPES, type Metadata } from '#libs/contracts';
import { normalizeIdentifier } from '#libs/validation';

/** What a managed scope adds to the user once its code is confirmed. */
export function managedIdentifier(scope: string, metadata: Metadata): Identifier | undefined {
  const type = MANAGED_SCOPES.get(scope);
  return (
    type && normalizeIdentifier({ type, value: metadata.identifier ?? '' }, 'metadata.identifier')
  );
}
