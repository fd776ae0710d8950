import { unixNow } from '#libs/contracts';
import { requireWriteGrants } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { passkeyGrantStream } from '#libs/streams';
import type { Caller } from './live-session.js';

/** Which of these `prld:passkey:write` grants a registration has spent. */
export async function findSpentGrants(
  store: EventStore,
  appId: string,
  ids: string[],
): Promise<string[]> {
  const areSpent = await Promise.all(
    ids.map((id) => store.load(passkeyGrantStream, { appId, id })),
  );
  return ids.filter((_id, index) => areSpent[index]);
}

/** Refuses unless an unspent grant behind the caller's `prld:passkey:write` still counts. */
export async function requireWriteScope(store: EventStore, caller: Caller): Promise<void> {
  // A token still shows the scope after a registration has spent it, so the log is asked.
  const spent = await findSpentGrants(
    store,
    caller.app.id,
    caller.token.keyloom?.passkey_grants ?? [],
  );
  requireWriteGrants(caller.token, caller, spent, unixNow());
}
