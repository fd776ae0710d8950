import type { EventFinder, StreamKey } from '#libs/event-store';
import { userStream } from '#libs/streams';
import { type History, HISTORY_TYPES, type Logged } from '../domain/history.js';

export async function readHistory(events: EventFinder, user: StreamKey): Promise<History> {
  const history: Logged<object>[] = await events.ofTypes(userStream.name, user, [...HISTORY_TYPES]);
  return history as History;
}
