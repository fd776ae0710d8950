import { type NoticeKind, RESTORE_ACTOR } from '#libs/contracts';
import {
  type AccountEvent,
  addedBy,
  type Address,
  heldBefore,
  type History,
  inCommitOf,
  only,
} from './history.js';

/** The events that users are told of. Only events with the same `matter` are gathered. */
export const SOURCES = {
  'user.passkey.registered': { notice: 'passkey_added', matter: 'passkey_added' },
  'user.passkey.deleted': { notice: 'passkey_removed', matter: 'passkey_removed' },
  'user.passkey.cloned': { notice: 'passkey_cloned', matter: 'passkey_cloned' },
  'user.recovery.started': { notice: 'recovery_started', matter: 'desk_recovery' },
  'user.recovery.requested': { notice: 'recovery_started', matter: 'own_recovery' },
  'user.identifier.created': { notice: 'address_changed', matter: 'address_changed' },
  'user.identifier.deleted': { notice: 'address_changed', matter: 'address_changed' },
  'user.locked_down': { notice: 'locked_down', matter: 'locked_down' },
} as const satisfies Record<string, { notice: NoticeKind; matter: string }>;

export type SourceType = keyof typeof SOURCES;
export type SourceKind = (typeof SOURCES)[SourceType]['notice'];
export type Source = AccountEvent<SourceType>;

/** What an event gives rise to. */
export interface Occasion {
  /** Its place in the log, by which the settings are judged. */
  sequence: number;
  /** The addresses that the user had there, whatever has become of them since. */
  addresses: Address[];
}

/** Nothing for an event that the user is not told of. */
export function occasionOf(event: Source, history: History): Occasion | undefined {
  const { sequence, actor } = originOf(event, history);
  // It repeats what the user was told of before the restore.
  if (actor === RESTORE_ACTOR) return undefined;
  const addresses = heldBefore(sequence, history);

  switch (event.type) {
    case 'user.passkey.registered':
      return event.data.imported ? undefined : { sequence, addresses };
    case 'user.passkey.deleted':
      if (event.data.reason === 'user_deleted' || isOfLockdown(event, history)) return undefined;
      return { sequence, addresses };
    case 'user.identifier.created':
    case 'user.identifier.deleted': {
      // A commit that replaces an address is one change, and its first event stands for it.
      const commit = inCommitOf(event, history);
      if (commit[0]?.id !== event.id || addresses.length === 0) return undefined;
      if (only(commit, 'user.locked_down').length > 0) return undefined;
      return { sequence, addresses: [...addresses, ...addedBy(commit)] };
    }
    default:
      return { sequence, addresses };
  }
}

/** A revocation's removals are recorded later, by a consumer that may lag, and they name no session. */
export function originOf(event: Source, history: History): Source | History[number] {
  if (event.type !== 'user.passkey.deleted' || event.data.reason !== 'revoke_all') return event;
  const revocations = only(history, 'user.access.revoked');
  return revocations.find(({ data }) => data.generation > event.data.generation) ?? event;
}

function isOfLockdown(removal: AccountEvent<'user.passkey.deleted'>, history: History): boolean {
  const { reason, generation, credential } = removal.data;
  if (reason !== 'admin') return false;
  return only(history, 'user.locked_down').some(({ sequence, occurredAt, data }) => {
    if (sequence > removal.sequence) return false;
    if (data.removed_passkeys === 'all') return data.generation > generation;
    // The same credential id may have been registered again since.
    const existed = credential.created_at * 1000 <= occurredAt.getTime();
    return existed && data.removed_passkeys.includes(credential.credential_id);
  });
}
