import { newId } from '#libs/contracts';
import { type Sql, writeAll } from '#libs/database';
import type { EventStore } from '#libs/event-store';
import { type Action, actionStream } from '#libs/streams';

/**
 * Puts an action on the audit trail, under the caller's name. Give it the transaction that carries
 * the action out, or else call it first, so that nothing takes effect without a record.
 */
export async function recordAction(
  store: EventStore,
  appId: string,
  action: Action,
  transaction?: Sql,
): Promise<void> {
  const key = { appId, id: newId('evt') };
  if (transaction) await writeAll(transaction, store.creation(actionStream, key, [action]));
  else await store.create(actionStream, key, [action]);
}
