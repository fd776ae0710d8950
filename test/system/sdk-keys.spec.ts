import { afterEach, expect, jest, test } from '@jest/globals';
import { KeyloomServer, refusalFor } from '#libs/sdk';
import { ok, send } from '#test/http';
import { HANG, startReceiver } from '#test/receiver';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const MINUTE = 60_000;
const RESTARTING = { status: 502, body: '<h1>Bad gateway</h1>' };

afterEach(() => jest.restoreAllMocks());

/** A backend that reaches Keyloom through a gateway, and has verified one token. */
async function setUp(options) {
  const app = await TestApp.create();
  const forward = ({ url }) =>
    send('GET', app.target.url + url.pathname.replace(/^\/hook-\w+/, ''));
  const passOn = async (request) => {
    const { status, body } = await forward(request);
    return { status, body };
  };
  const gateway = await startReceiver(passOn);
  const outages = [];
  const server = new KeyloomServer({
    url: gateway.url,
    issuer: app.target.url,
    appId: app.id,
    onOutage: ({ code }) => outages.push(code),
    ...options,
  });
  const { accessToken } = await app.signIn();
  const verify = () =>
    server.verify({ authorization: `Bearer ${accessToken}` }).then(
      () => 200,
      (error) => refusalFor(error).status,
    );
  expect(await verify()).toBe(200);

  // jose reads the time with `new Date()`, so the token stays good while the keys grow old.
  const now = Date.now.bind(Date);
  let shift = 0;
  jest.spyOn(Date, 'now').mockImplementation(() => now() + shift);
  return { app, gateway, passOn, outages, verify, pass: (ms) => (shift += ms) };
}

test('a good token is accepted for a day while Keyloom is down, and the outage is told once', async () => {
  const { gateway, passOn, outages, verify, pass } = await setUp();
  gateway.respond = () => RESTARTING;
  pass(6 * MINUTE);
  expect(await Promise.all([verify(), verify(), verify()])).toEqual([200, 200, 200]);
  expect(gateway.requests).toHaveLength(2);
  pass(23 * 60 * MINUTE);
  expect(await verify()).toBe(200);
  pass(60 * MINUTE);
  expect([await verify(), outages]).toEqual([503, ['network']]);

  gateway.respond = passOn;
  pass(2000);
  expect(await verify()).toBe(200);
});

test('a Keyloom that says nothing holds up no good token', async () => {
  const { gateway, verify, pass } = await setUp();
  gateway.respond = () => HANG;
  pass(6 * MINUTE);
  expect(await verify()).toBe(200);
});

test('keepKeysSeconds shortens that time', async () => {
  const { gateway, verify, pass } = await setUp({ keepKeysSeconds: 0 });
  gateway.respond = () => RESTARTING;
  pass(4 * MINUTE);
  expect(await verify()).toBe(200);
  pass(2 * MINUTE);
  expect(await verify()).toBe(503);
  await expect(setUp({ keepKeysSeconds: NaN })).rejects.toMatchObject({ code: 'misconfigured' });
});

test('a key that was revoked during an outage is refused once Keyloom is back', async () => {
  const { app, gateway, passOn, verify, pass } = await setUp();
  gateway.respond = () => RESTARTING;
  pass(6 * MINUTE);
  expect(await verify()).toBe(200);
  const { keys } = await app.jwks();
  await ok(app.manage('POST', 'signing_keys/rotate', { purpose: 'access', revoke_previous: true }));
  await eventually(async () => expect((await app.jwks()).keys).not.toEqual(keys));
  gateway.respond = passOn;
  pass(MINUTE);
  expect(await verify()).toBe(401);
});

test('keys are not kept for an app that Keyloom says it does not have', async () => {
  const { app, gateway, passOn, verify, pass } = await setUp();
  gateway.respond = ({ url }) => passOn({ url: new URL(url.href.replace(app.id, 'gone')) });
  pass(6 * MINUTE);
  expect(await verify()).toBe(503);
});
