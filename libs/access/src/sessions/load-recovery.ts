import { unixNow } from '#libs/contracts';
import { progressOf, type RecoveryProgress } from '#libs/domain';
import type { EventStore } from '#libs/event-store';
import type { Keyring } from '#libs/keys';
import { type Account, recoveryNoticeStream } from '#libs/streams';

/** Where a user's recovery without the desk stands, going by the log. */
export async function loadRecovery(
  store: EventStore,
  keyring: Keyring,
  account: Account,
): Promise<RecoveryProgress> {
  const id = account.user.recoveryRequest?.id;
  const notifiedAt = id
    ? await store.load(recoveryNoticeStream, { appId: account.app.id, id })
    : null;
  return progressOf(account, { notifiedAt, keyGeneration: keyring.state.active, now: unixNow() });
}
