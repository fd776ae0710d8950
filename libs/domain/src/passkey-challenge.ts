import { hashJson, type Metadata } from '#libs/contracts';

/** The WebAuthn challenge of a step, so that the passkey's signature covers what is approved. */
export function passkeyChallenge(nonce: string, scope: string, metadata: Metadata): string {
  return hashJson({ metadata_hash: hashJson(metadata), nonce, scope });
}

/** It names the session and the time, so that the signature is of no use in another session, or later. */
export function stepNonce(sessionId: string, startedAt: number, random: string): string {
  return [sessionId, startedAt, random].join('.');
}

/** What `stepNonce` put into a nonce. The time is in Unix seconds. */
export function readStepNonce(nonce: string): { sessionId?: string; startedAt: number } {
  const [sessionId, startedAt] = nonce.split('.');
  return { sessionId, startedAt: Number(startedAt) };
}
