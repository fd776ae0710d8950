import { ApiError, hashJson, LIMITS, unixNow } from '#libs/contracts';
import type { Write } from '#libs/database';
import { passkeyChallenge, readStepNonce } from '#libs/domain';
import type { Keyring } from '#libs/keys';
import { isVouchedFor, spending } from '#libs/tokens';
import type { FinishedStepUp } from '../domain/step-up-grant.js';

// A voucher stays spent for this long, whatever the settings become.
const LONGEST_STEP_UP_SECONDS = LIMITS.steps * LIMITS.durationSeconds + LIMITS.ceremonySeconds;

/**
 * Refuses a step-up that claims a passkey for which `ceremonies` has not vouched. Returns the writes
 * that spend each voucher, so that one signature approves one thing.
 */
export function requirePasskeyProofs(
  keyring: Keyring,
  stepUp: FinishedStepUp,
  maxAgeSeconds: number,
): Write[] {
  const { aud: appId, sub: userId, sid, scope_requested, metadata, premises, approval } = stepUp;
  if (!premises) throw unproven();

  const proofs = premises
    .filter((premise) => premise.kind === 'passkey')
    .map((premise) => {
      const { nonce = '' } = premise;
      const { sessionId, startedAt } = readStepNonce(nonce);
      const exp = startedAt + LONGEST_STEP_UP_SECONDS;
      const challenge = passkeyChallenge(nonce, scope_requested, metadata);
      const isProven =
        sessionId === sid &&
        Math.min(exp, startedAt + maxAgeSeconds) > unixNow() &&
        isVouchedFor(keyring, { appId, userId, challenge, premise });
      if (!isProven) throw unproven();
      return { serial: premise.serial, jti: hashJson(['passkey voucher', nonce]), exp };
    });

  const passkeySteps = stepUp.steps.filter(({ key }) => key === 'verify_passkey');
  const isComplete =
    new Set(proofs.map(({ jti }) => jti)).size === passkeySteps.length &&
    proofs.map(({ serial }) => serial).join() === approval.passkey_serials.join();
  if (!isComplete) throw unproven();
  return proofs.map(spending);
}

function unproven(): ApiError {
  return new ApiError(
    'invalid_challenge_token',
    'This step-up no longer counts: nothing proves its steps. Start again.',
  );
}
