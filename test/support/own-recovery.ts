import { expect } from '@jest/globals';
import { Authenticator } from './authenticator.js';
import { ok } from './http.js';
import { openNoticeInbox } from './notices.js';
import { email, TestApp } from './test-app.js';
import { eventually } from './waiting.js';

export const recoveryOf = (session) => ok(session.call('GET', 'me/recovery'));

/** Asks for a recovery without the desk, and returns it once its notice has been delivered. */
export async function startWaiting(session) {
  await ok(session.call('POST', 'me/recovery'));
  return eventually(async () => {
    const recovery = await recoveryOf(session);
    expect(recovery.ready_at).not.toBeNull();
    return recovery;
  });
}

/** A user who is about to lose their only passkey, in a strict app that offers that recovery. */
export async function userWhoCanRecover({ wait_seconds = 60, respond, ...options } = {}) {
  const app = await TestApp.create({ level: 'strict', ...options });
  const [address, passkey] = [email(), new Authenticator()];
  const userId = await app.createUser({ identifiers: [address] });
  const session = await app.signIn(userId);
  await ok(session.register(passkey));
  const inbox = await openNoticeInbox(app, { respond });
  await app.configure('recovery', { wait_seconds });
  const manage = (method, path, body?) => ok(app.manage(method, `users/${userId}${path}`, body));
  return { app, inbox, address, userId, passkey, session, manage };
}
