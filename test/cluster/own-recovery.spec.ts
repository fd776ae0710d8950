import { expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { startWaiting, userWhoCanRecover } from '#test/own-recovery';
import { WRITE } from '#test/test-app';
import { serverTimeReaches } from '#test/waiting';

test('four services with roles of their own complete a recovery without the desk, on the real clock', async () => {
  const { app, inbox, userId, session } = await userWhoCanRecover();
  const { ready_at } = await startWaiting(session);
  await serverTimeReaches(app.target, ready_at, 120_000);

  const [fresh, passkey] = [await app.signIn(userId), new Authenticator()];
  await fresh.refresh(await fresh.approveByCode(WRITE, inbox));
  await ok(fresh.register(passkey));
  expect((await app.signInWithPasskey(passkey)).userId).toBe(userId);
}, 240_000);
