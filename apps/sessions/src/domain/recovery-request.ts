import { ApiError, type RecoverySettings, toRfc3339 } from '#libs/contracts';
import { reachableIdentifiers, unendedRequest } from '#libs/domain';
import {
  type Account,
  type App,
  isLockedDown,
  livePasskeys,
  type LiveSession,
  type UserEvent,
} from '#libs/streams';

/** The app's recovery settings, or a 403 `not_configured`. */
export function requireRecoverySettings({ settings }: App): RecoverySettings {
  if (settings.recovery) return settings.recovery;
  throw new ApiError('not_configured', 'Recovery without the desk is not configured for this app.');
}

export function requestRecovery(
  live: LiveSession,
  request: { id: string; keyGeneration: number },
  now: number,
): UserEvent[] {
  const { app, user, session, passkeys } = live;
  const { wait_seconds } = requireRecoverySettings(app);
  if (!app.settings.notices?.send.includes('recovery_started')) {
    throw new ApiError(
      'not_configured',
      'A recovery needs the notice recovery_started, which is off.',
    );
  }
  if (isLockedDown(live)) {
    throw new ApiError(
      'conflict',
      'The account is locked down. Ask support for a recovery.',
    ).because('recovery_required');
  }
  if (livePasskeys(passkeys, user).length === 0) {
    throw new ApiError('conflict', 'The user has no passkey to replace.').because('no_passkey');
  }
  // An address that cannot be told now must not receive the code later.
  const identifiers = reachableIdentifiers(live);
  if (identifiers.length === 0) {
    throw new ApiError(
      'conflict',
      'A recovery needs a verified address that can receive a notice.',
    ).because('no_address');
  }
  const data = {
    user_id: user.id,
    recovery_id: request.id,
    session_id: session.id,
    wait_seconds,
    requested_at: toRfc3339(now),
    identifier_ids: identifiers.map(({ id }) => id),
    key_generation: request.keyGeneration,
  };
  return [{ type: 'user.recovery.requested', data }];
}

export function cancelRecovery({ user, passkeys }: Account, now: number): UserEvent[] {
  const request = unendedRequest(user, passkeys);
  if (!request) return [];
  const data = { user_id: user.id, recovery_id: request.id, ended_at: toRfc3339(now) };
  return [{ type: 'user.recovery.ended', data: { ...data, reason: 'cancelled' } }];
}
