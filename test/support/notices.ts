import { expect } from '@jest/globals';
import { followerLag } from '#libs/event-store';
import { ORIGIN } from './authenticator.js';
import { query } from './launch.js';
import { startReceiver } from './receiver.js';
import { withDatabase } from './storage.js';
import { eventually } from './waiting.js';

/** The token of a notice's "not me" link. */
export const tokenOf = ({ url }) => new URL(url).hash.slice(1);

/**
 * Switches on an app's pages and notices, and has its notices and codes delivered to a receiver.
 * Events from before this call send nothing. A filter is part of a hook's body, such as `{ notice, to }`.
 */
export async function openNoticeInbox(app, { send, pages = { url: ORIGIN }, respond } = {}) {
  const inbox = await startReceiver(respond);
  const hook = { hook_url: inbox.url };
  await app.configure('delivery', { email: hook, sms: hook });
  if (pages) await app.configure('pages', pages);
  await app.configure('notices', { send });

  const bodies = () => inbox.requests.map(({ body }) => body);
  const notices = (filter = {}) =>
    bodies().filter(
      (body) => body.notice && Object.entries(filter).every(([key, value]) => body[key] === value),
    );
  /** Waits for at least `count` notices, and returns all that there are. */
  const awaitNotices = (filter, count = 1) =>
    eventually(() => {
      expect(notices(filter).length).toBeGreaterThanOrEqual(count);
      return notices(filter);
    });
  return Object.assign(inbox, {
    notices,
    awaitNotices,
    /** Waits for the nth notice that matches. */
    notice: async (filter, nth = 1) => (await awaitNotices(filter, nth))[nth - 1],
    /** The latest code, as `approveByCode` expects. */
    last: () => bodies().findLast((body) => body.code),
  });
}

/** Ends the pauses, retry waits and leases of an app's notices, and makes them `days` older. */
export function makeNoticesDue({ id, target }, days = 0) {
  return query(
    target.env.DATABASE_URL,
    `UPDATE notices.messages SET next_attempt_at = now(), due_at = due_at - make_interval(days => $2)
     WHERE app_id = $1 AND next_attempt_at IS NOT NULL`,
    [id, days],
  );
}

/** Without Kafka: waits until the consumer has read the whole log, and nothing of the app's is left to send. */
export function noticesSettled({ id, target }) {
  return eventually(async () => {
    const { events } = await withDatabase(target.env.DATABASE_URL, (database) =>
      followerLag(database, 'notices'),
    );
    const waiting = await query(
      target.env.DATABASE_URL,
      'SELECT notice FROM notices.messages WHERE app_id = $1 AND next_attempt_at IS NOT NULL',
      [id],
    );
    expect([events, waiting]).toEqual([0, []]);
  });
}
