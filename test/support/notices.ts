import { expect } from '@jest/globals';
import { ORIGIN } from './authenticator.js';
import { startReceiver } from './receiver.js';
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
