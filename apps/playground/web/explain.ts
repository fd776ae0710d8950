import { hasCode, KeyloomError } from 'keyloom-sdk/browser';

/** Words a failure for a developer who is trying Keyloom, so the API's own code stays in it. */
export function explain(error: unknown): string {
  if (hasCode(error, 'cancelled')) return 'The prompt was dismissed or timed out.';
  if (hasCode(error, 'already_registered')) {
    return 'This device already has a passkey for you. Use a phone or a security key for another.';
  }
  return error instanceof KeyloomError ? `${error.message} (${error.code})` : String(error);
}
