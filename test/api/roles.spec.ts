import { beforeAll, describe, expect, test } from '@jest/globals';
import { withNewKey } from '#test/activity';
import { ok, send } from '#test/http';
import { OPERATIONS } from '#test/openapi';
import { TestApp } from '#test/test-app';
import { eventually, serverTimeReaches } from '#test/waiting';

const BASE = '/v2/session/apps/{appId}';
const NOBODY = `usr_${'0'.repeat(26)}`;

// By method and path, and so apart from the product's own list of operations.
const CHANGE_NOTHING = [
  'POST /passkeys/inspect',
  'POST /introspect',
  'POST /config/preview',
  'POST /webhooks/match',
];
const FOR_SUPPORT = [
  'DELETE /users/{userId}/passkeys/{credentialId}',
  'POST /users/{userId}/passkeys/{credentialId}/release',
  'DELETE /users/{userId}/sessions',
  'DELETE /users/{userId}/sessions/{sessionId}',
  'PUT /users/{userId}/status',
  'POST /users/{userId}/lockdown',
];
const FOR_BACKEND = [
  ...['POST /hand_overs', 'POST /logins/redeem', 'POST /grants/redeem', 'POST /introspect'],
  ...['POST /users/{userId}/login_tokens', 'GET /sessions/{sessionId}', 'DELETE /users/{userId}'],
  ...FOR_SUPPORT.filter((route) => !route.includes('/passkeys')),
];

function mayUse(role, route) {
  if (route.includes('/management_keys')) return false;
  if (route === 'GET /users/{userId}/export') return role === 'admin';
  if (role === 'backend')
    return FOR_BACKEND.includes(route) || /^GET \/(users|approvals)/.test(route);
  if (role === 'admin' || route.startsWith('GET') || CHANGE_NOTHING.includes(route)) return true;
  return role === 'support' && FOR_SUPPORT.includes(route);
}

/** The audit trail answers 503 while it is far behind, as it can be after another suite's import. */
const sendUntilAvailable = (method, url, headers) =>
  eventually(async () => {
    const answer = await send(method, url, { headers });
    expect([url, answer.status]).not.toEqual([url, 503]);
    return answer;
  });

let app;
beforeAll(async () => (app = await TestApp.create()));

test.each(['read', 'support', 'admin', 'backend'])(
  'a %s key meets the rule on every route',
  async (role) => {
    const own = await TestApp.bare();
    const headers = { authorization: `Bearer ${(await withNewKey(own, { role })).target.key}` };
    const [outcomes, expected] = [{}, {}];
    for (const { method, path } of OPERATIONS.filter((each) => each.path.startsWith('/v2/'))) {
      const route = `${method} ${path.replace(BASE, '')}`;
      const filled = path.replace('{appId}', own.id).replace(/\{\w+\}/g, NOBODY);
      // A subscription's routes answer under a second name too.
      for (const spelling of new Set([
        filled,
        filled.replace(/(?<!config)\/webhooks\//, '/config$&'),
      ])) {
        const { status, body } = await sendUntilAvailable(
          method,
          own.target.url + spelling,
          headers,
        );
        const name = `${method} ${spelling}`;
        const isRefused = status === 401 || body.code === 'insufficient_scope';
        outcomes[name] = isRefused || status >= 500 ? status : 'admitted';
        expected[name] = path.startsWith(BASE) ? (mayUse(role, route) ? 'admitted' : 403) : 401;
      }
    }
    expect(Object.keys(outcomes).length).toBeGreaterThan(70);
    expect(outcomes).toEqual(expected);
  },
);

test('support makes recovery tokens and no other login tokens, and read makes neither', async () => {
  const path = `users/${await app.createUser()}/login_tokens`;
  const [read, support] = [
    await withNewKey(app, { role: 'read' }),
    await withNewKey(app, { role: 'support' }),
  ];
  for (const body of [{}, { recovery: false }, { recovery: 'true' }, { recovery: null }, [], '']) {
    expect(await support.manage('POST', path, body)).toBeRefused(
      403,
      'insufficient_scope',
      /admin/,
    );
  }
  expect(await read.manage('POST', path, { recovery: true })).toBeRefused(
    403,
    'insufficient_scope',
  );
  const { challenge_token } = await ok(support.manage('POST', path, { recovery: true }));
  expect((await app.finalize(challenge_token)).claims.scope).toBe('prld:passkey:write');
});

test('a backend makes login tokens, and no recovery token', async () => {
  const path = `users/${await app.createUser()}/login_tokens`;
  const backend = await withNewKey(app, { role: 'backend' });
  await app.finalize((await ok(backend.manage('POST', path))).challenge_token);
  expect(await backend.manage('POST', path, { recovery: true })).toBeRefused(
    403,
    'insufficient_scope',
    /recovery token/,
  );
});

describe('a key', () => {
  test('is admin by default, and its list shows when it was last used', async () => {
    const own = await TestApp.bare();
    const [used, unused] = [await withNewKey(own), await withNewKey(own, { role: 'read' })];
    expect(used.key).toMatchObject({ role: 'admin', expires_at: null, last_used_at: null });
    await used.createUser();
    expect((await ok(own.manage('GET', 'management_keys'))).management_keys).toEqual([
      { ...used.key, last_used_at: expect.stringMatching(/Z$/) },
      { ...unused.key, role: 'read', last_used_at: null },
    ]);
  });

  test.each([
    [{ role: 'owner' }, /role/],
    [{ expires_at: 'tomorrow' }, /expires_at/],
    [{ expires_at: '2020-01-01T00:00:00Z' }, /expires_at must be in the future/],
  ])('is refused with %j', async (body, message) => {
    const answer = await app.manage('POST', 'management_keys', { name: 'a', ...body });
    expect(answer).toBeRefused(400, 'invalid_request', message);
  });

  test('keeps its expiry in UTC, and works until then', async () => {
    const lasting = await withNewKey(app, { expires_at: '2999-01-01T02:00:00+02:00' });
    expect(lasting.key.expires_at).toBe('2999-01-01T00:00:00.000Z');
    await ok(lasting.manage('GET', 'users'));
  });

  test('stops at its expiry, and so do the tokens that it made', async () => {
    const userId = await app.createUser();
    // On a busy machine the key may expire before it is used, and then a longer one is tried.
    let brief, token, expiresAt;
    for (let seconds = 2; !token && seconds < 60; seconds *= 2) {
      expiresAt = Math.ceil(Date.now() / 1000) + seconds;
      const expires_at = new Date(expiresAt * 1000).toISOString();
      brief = await withNewKey(app, { expires_at }).catch(() => undefined);
      token = await brief?.loginToken(userId).catch(() => undefined);
    }
    await serverTimeReaches(app.target, expiresAt);
    expect(await brief.manage('GET', 'users')).toBeRefused(401, 'unauthorized', /expired/);
    expect(await app.tryFinalize(token)).toBeRefused(400, 'invalid_challenge_token', /expired/);
  });
});

test("only an admin reads the token in a webhook's URL", async () => {
  const app = await TestApp.bare();
  const url = 'http://127.0.0.1:9/events?token=secret';
  const { webhook } = await ok(
    app.manage('POST', 'config/webhooks', { url, events: ['user.deleted'] }),
  );
  for (const role of ['read', 'support', 'admin']) {
    const caller = await withNewKey(app, { role });
    const shown = { url: role === 'admin' ? url : 'http://127.0.0.1:9/events?****' };
    expect((await ok(caller.manage('GET', 'webhooks'))).webhooks).toMatchObject([shown]);
    expect((await ok(caller.manage('GET', `webhooks/${webhook.id}`))).webhook).toMatchObject(shown);
  }
});
