import type { EventStore } from '#libs/event-store';
import { livePasskeys, passkeysStream, type User } from '#libs/streams';

/** A proof made with a passkey is void once that passkey has been removed. */
export async function areStillRegistered(
  store: EventStore,
  appId: string,
  user: User,
  serials: number[],
): Promise<boolean> {
  if (serials.length === 0) return true;
  const live = livePasskeys(await store.load(passkeysStream, { appId, id: user.id }), user);
  return serials.every((serial) => live.some((passkey) => passkey.serial === serial));
}
