import { PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import type { EventStore } from '#libs/event-store';
import { type Grant, passkeyGrantStream } from '#libs/streams';

/** Leaves out the grants that have expired, and those that a registration has spent. */
export async function usableGrants(
  store: EventStore,
  appId: string,
  grants: Grant[],
  now: number,
): Promise<Grant[]> {
  const usable: Grant[] = [];
  for (const grant of grants.filter(({ expiresAt = Infinity }) => expiresAt > now)) {
    const isSpent =
      grant.scope === PASSKEY_WRITE_SCOPE &&
      (await store.load(passkeyGrantStream, { appId, id: grant.id }));
    if (!isSpent) usable.push(grant);
  }
  return usable;
}
