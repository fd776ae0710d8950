import { describe, expect, test } from '@jest/globals';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { ok, send } from '#test/http';
import { subscribe } from '#test/receiver';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { verifyWithJwks } from '../../examples/verify-webhook.mjs';

describe('a signing key', () => {
  const rotate = async (app, body) =>
    (await ok(app.manage('POST', 'signing_keys/rotate', body))).keys;
  const kidOf = ({ accessToken }) => decodeProtectedHeader(accessToken).kid;

  test('is published before it signs, and its tokens outlive the change', async () => {
    const app = await TestApp.create();
    const session = await app.signIn();
    const old = session.copy();
    const [first, next] = await rotate(app, { purpose: 'access', delay_seconds: 2 });
    const published = createLocalJWKSet(await app.jwks());
    expect(kidOf(old)).toBe(first.kid);
    await eventually(async () => {
      await session.refresh();
      await jwtVerify(session.accessToken, published);
      expect(kidOf(session)).toBe(next.kid);
    });
    for (const each of [old, session, old, session]) await ok(each.call('GET', 'me/list'));
    await jwtVerify(old.accessToken, createLocalJWKSet(await app.jwks()));
  });

  test('that is revoked stops counting, and sessions go on under the new one', async () => {
    const app = await TestApp.create();
    const session = await app.signIn();
    const old = session.copy();
    const keys = await rotate(app, { purpose: 'access', revoke_previous: true });
    await expect(jwtVerify(old.accessToken, createLocalJWKSet(await app.jwks()))).rejects.toThrow(
      'no applicable key',
    );
    await eventually(async () => {
      expect(await old.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
      await session.refresh();
      expect([kidOf(session)]).toEqual(keys.map(({ kid }) => kid));
    });
    await ok(session.call('GET', 'me/list'));
  });

  test('of webhooks changes with every delivery still verifying', async () => {
    const app = await TestApp.bare();
    const hook = await subscribe(app, ['user.created']);
    await ok(hook.manage('POST', '/test'));
    const [, next] = await rotate(app, { purpose: 'webhook', delay_seconds: 0 });
    await eventually(async () => {
      await ok(hook.manage('POST', '/test'));
      expect(hook.requests.at(-1).headers['x-webhook-signature-key-id']).toBe(next.kid);
    });
    const jwks = await app.jwks();
    for (const { raw, headers } of hook.requests) verifyWithJwks(raw, headers, jwks);
  });
});

test('a management key opens one app, is named in the events it causes, and ends when it is revoked', async () => {
  const [app, other] = [await TestApp.create(), await TestApp.bare()];
  const { secret, ...key } = (await ok(app.manage('POST', 'management_keys', { name: 'billing' })))
    .management_key;
  expect(await ok(app.manage('GET', 'management_keys'))).toEqual({ management_keys: [key] });
  const limited = { ...app.target, key: secret };
  const headers = { authorization: `Bearer ${secret}` };
  expect(await other.via(limited).manage('GET', 'users')).toBeRefused(401, 'unauthorized');
  expect(await send('GET', `${app.target.url}/v2/session/apps`, { headers })).toBeRefused(
    401,
    'unauthorized',
  );
  expect(await app.via(limited).manage('POST', 'management_keys', { name: 'heir' })).toBeRefused(
    403,
    'insufficient_scope',
  );

  const hook = await subscribe(app, [
    'user.created',
    'user.passkey.registered',
    'user.passkey.deleted',
  ]);
  const { userId } = await app.enrol();
  await ok(app.via(limited).manage('DELETE', `users/${userId}`));
  expect(
    Object.fromEntries((await hook.received(3)).map(({ type, payload }) => [type, payload.actor])),
  ).toEqual({
    'user.created': 'root',
    'user.passkey.registered': undefined,
    'user.passkey.deleted': key.id,
  });
  await ok(app.manage('DELETE', `management_keys/${key.id}`));
  expect(await app.via(limited).manage('GET', 'users')).toBeRefused(401, 'unauthorized');
});
