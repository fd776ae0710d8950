import { describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { HANG, startReceiver, subscribe } from '#test/receiver';
import { email, TestApp } from '#test/test-app';
import { eventually, race } from '#test/waiting';
import { verifyWithJwks, verifyWithSecret } from '../../examples/verify-webhook.mjs';

const PASSKEY_EVENTS = [
  'user.passkey.registered',
  'user.passkey.deleted',
  'user.passkey.assertion_failed',
];
const CREATED = ['user.created'];
const usersOf = (events) => events.map(({ payload }) => payload.user_id).sort();

test("the guide's subscription gets each passkey event, signed in both ways", async () => {
  const app = await TestApp.create();
  const hook = await subscribe(app, PASSKEY_EVENTS);
  const removals = [
    (session, id) => session.call('DELETE', `me/passkeys/${id}`),
    (session, id) => app.manage('DELETE', `users/${session.userId}/passkeys/${id}`),
    (session) => session.call('POST', 'me/revoke?target=all'),
    (session) => app.manage('DELETE', `users/${session.userId}`),
  ];
  for (const remove of removals) {
    const { userId, passkey } = await app.enrol();
    await ok(remove(await app.signIn(userId), passkey.id));
  }
  const [session, passkey] = [await app.signIn(), new Authenticator()];
  const { credential } = await ok(
    session.register(passkey, { signCount: 5 }, { nickname: 'Zoë 🔑' }),
  );
  await app.tryPasskey(passkey, { wrongKey: true });
  await app.tryPasskey(passkey, { signCount: 5 });
  await app.tryPasskey(new Authenticator());
  await app.finishLogin({});

  const events = await hook.received(13);
  const reasons = (type) =>
    events
      .filter((e) => e.type === type)
      .map(({ payload }) => payload.reason)
      .sort();
  expect(reasons('user.passkey.deleted')).toEqual(['admin', 'revoke_all', 'user', 'user_deleted']);
  expect(reasons('user.passkey.assertion_failed')).toEqual([
    ...['invalid_assertion', 'no_credentials', 'sign_count_replay', 'token_invalid'],
  ]);
  expect(events).toContainEqual({
    id: expect.stringMatching(/^evt_/),
    type: 'user.passkey.registered',
    created_at: expect.stringMatching(/^\d{4}-.*Z$/),
    payload: expect.objectContaining({
      user_id: session.userId,
      session_id: session.id,
      credential,
    }),
  });

  const jwks = await app.jwks();
  for (const { raw, headers, body } of hook.requests) {
    expect(verifyWithSecret(raw, headers, hook.webhook.secret)).toEqual(body);
    expect(verifyWithJwks(raw, headers, jwks).app_id).toBe(app.id);
    expect(headers['webhook-id']).toBe(body.events[0].id);
    expect(() => verifyWithSecret(`${raw} `, headers, hook.webhook.secret)).toThrow();
    expect(() => verifyWithJwks(`${raw} `, headers, jwks)).toThrow();
  }
});

describe('a subscription', () => {
  test('gets its own events from its creation on, and none from before or from another app', async () => {
    const [app, other] = [await TestApp.bare(), await TestApp.bare()];
    await race(10, () => app.createUser());
    const hook = await subscribe(app, ['user.identifier.created']);
    await other.createUser();
    const userId = await app.createUser({ identifiers: [email('new@example.com')] });
    await hook.settledAs(['succeeded']);
    const identifier = { type: 'email_address', value: 'new@example.com' };
    expect(hook.events()).toMatchObject([{ payload: { user_id: userId, identifier } }]);
    expect(await other.manage('GET', `webhooks/${hook.webhook.id}/deliveries`)).toBeRefused(
      404,
      'not_found',
    );
  });

  test('that is changed still gets what it wanted when it happened', async () => {
    const app = await TestApp.bare();
    const hook = await subscribe(app, CREATED);
    const before = await race(30, () => app.createUser());
    await ok(hook.manage('PATCH', '', { events: ['user.deleted'] }));
    await app.createUser();
    await ok(hook.manage('PATCH', '', { events: CREATED }));
    const wanted = [...before, await app.createUser()].sort();
    await hook.settledAs(Array(31).fill('succeeded'));
    expect(usersOf(hook.events())).toEqual(wanted);
  });

  test('shows its secret once, and can be read, changed and deleted', async () => {
    const app = await TestApp.bare();
    const [hook, moved] = [await subscribe(app, ['user.deleted']), await startReceiver()];
    const { secret, ...webhook } = hook.webhook;
    expect([secret, webhook.id, webhook.status]).toEqual([
      expect.stringMatching(/^whsec_/),
      expect.stringMatching(/^web_/),
      'active',
    ]);
    expect(await ok(app.manage('GET', 'config/webhooks'))).toEqual({ webhooks: [webhook] });
    expect(await ok(hook.manage('GET'))).toEqual({ webhook });
    await app.createUser();
    await ok(hook.manage('PATCH', '', { url: moved.url, events: CREATED }));
    const userId = await app.createUser();
    expect(usersOf(await moved.received(1))).toEqual([userId]);

    expect((await hook.manage('DELETE')).status).toBe(204);
    expect(await hook.manage('GET')).toBeRefused(404, 'not_found');
    const witness = await subscribe(app, CREATED);
    await app.createUser();
    await witness.settledAs(['succeeded']);
    expect([hook.requests.length, moved.requests.length]).toEqual([0, 1]);
  });

  test.each([
    [
      { events: ['user.passkey.added'] },
      /events item 0 must be one of .*user\.passkey\.registered/,
    ],
    [{ events: [] }, /events must contain at least 1/],
    [{ url: 'http://127.0.0.2/hook' }, /url must use HTTPS/],
    [{ url: 'https://127.0.0.2/hook' }, /url names a private address/],
    [{ url: 'hook' }, /url must be/],
  ])('with %j is refused with the reason', async (changes, reason) => {
    const body = { url: 'http://127.0.0.1/hook', events: CREATED, ...changes };
    expect(await (await TestApp.bare()).manage('POST', 'config/webhooks', body)).toBeRefused(
      400,
      'invalid_request',
      reason,
    );
  });

  test('made with a verification token stays inactive until its endpoint echoes the challenge', async () => {
    const app = await TestApp.bare();
    const receiver = await startReceiver(() => ({ body: { challenge: -1 } }));
    const body = { url: `${receiver.url}?team=a`, events: CREATED, verification_token: 'a b&c' };
    const { webhook } = await ok(app.manage('POST', 'webhooks', body));
    const path = `webhooks/${webhook.id}`;
    expect(await app.manage('POST', `${path}/activate`)).toBeRefused(
      400,
      'invalid_request',
      /did not echo/,
    );
    expect(await app.manage('POST', `${path}/test`)).toBeRefused(409, 'conflict');
    expect(await app.manage('PATCH', path, { status: 'active' })).toBeRefused(409, 'conflict');
    await app.createUser();

    receiver.respond = ({ url }) => ({
      body: { challenge: Number(url.searchParams.get('challenge')) },
    });
    expect((await ok(app.manage('POST', `${path}/activate`))).webhook.status).toBe('active');
    expect(Object.fromEntries(receiver.requests[1].url.searchParams)).toEqual({
      team: 'a',
      event: 'activate',
      verification_token: 'a b&c',
      app_id: app.id,
      challenge: expect.stringMatching(/^\d+$/),
    });
    const unproven = await app.manage('PATCH', path, { url: (await startReceiver()).url });
    expect(unproven).toBeRefused(400, 'invalid_request', /activation/);
    const userId = await app.createUser();
    expect(usersOf(await receiver.received(1))).toEqual([userId]);
  });

  test('holds its events while paused, and an erased user is erased from them too', async () => {
    const app = await TestApp.bare();
    const hook = await subscribe(app, CREATED);
    await ok(hook.manage('PATCH', '', { status: 'paused' }));
    const [kept, erased] = await race(2, (n) => app.createUser({ profile: { name: `name ${n}` } }));
    await eventually(async () => expect(await hook.deliveries('?status=pending')).toHaveLength(2));
    await ok(app.manage('DELETE', `users/${erased}`));
    expect(hook.requests).toEqual([]);
    await ok(hook.manage('PATCH', '', { status: 'active' }));
    const profiles = (await hook.received(2)).map(({ payload }) => [
      payload.user_id,
      payload.profile,
    ]);
    expect(Object.fromEntries(profiles)).toEqual({
      [kept]: { name: 'name 0' },
      [erased]: undefined,
    });
  });

  test('signs with both secrets during the overlap of a rotation', async () => {
    const hook = await subscribe(await TestApp.bare(), CREATED);
    const rotate = async (body) =>
      (await ok(hook.manage('POST', '/rotate_secret', body))).webhook.secret;
    const signsWith = async (secrets) => {
      expect((await ok(hook.manage('POST', '/test'))).delivery.status).toBe('succeeded');
      const { raw, headers } = hook.requests.at(-1);
      expect(headers['webhook-signature'].split(' ')).toHaveLength(secrets.length);
      for (const secret of secrets)
        expect(verifyWithSecret(raw, headers, secret).events[0].type).toBe('webhook.test');
    };
    await signsWith([await rotate(), hook.webhook.secret]);
    await signsWith([await rotate({ overlap_seconds: 0 })]);
  });
});

describe('a delivery', () => {
  test('is retried under the same id, and its log holds no response body', async () => {
    const app = await TestApp.bare();
    const hook = await subscribe(app, CREATED, () =>
      hook.requests.length === 1 ? { status: 500, body: 'a private trace' } : { status: 204 },
    );
    await app.createUser();
    const [delivery] = await hook.settledAs(['succeeded']);
    const [first, second] = hook.requests;
    expect(second.raw).toBe(first.raw);
    expect(second.at - first.at).toBeGreaterThanOrEqual(3900);
    const timing = { started_at: expect.any(String), duration_ms: expect.any(Number) };
    expect(delivery).toMatchObject({
      event_id: first.body.events[0].id,
      attempts: 2,
      next_attempt_at: null,
    });
    expect(delivery.history).toEqual([
      { ...timing, status_code: 204, error: null },
      { ...timing, status_code: 500, error: 'it answered 500' },
    ]);
  });

  test('waits as long as Retry-After asks', async () => {
    const app = await TestApp.bare();
    const hook = await subscribe(app, CREATED, () => ({
      status: 429,
      headers: { 'retry-after': '3600' },
    }));
    await app.createUser();
    const [{ next_attempt_at }] = await hook.settledAs(['pending']);
    expect((Date.parse(next_attempt_at) - hook.requests[0].at) / 1000).toBeCloseTo(3600, -2);
  });

  test('that is answered 410 disables the subscription', async () => {
    const app = await TestApp.bare();
    const [gone, witness] = [
      await subscribe(app, CREATED, () => ({ status: 410 })),
      await subscribe(app, CREATED),
    ];
    await app.createUser();
    await gone.settledAs(['pending']);
    expect((await ok(gone.manage('GET'))).webhook.status).toBe('disabled');
    await app.createUser();
    await witness.received(2);
    expect(await gone.deliveries()).toHaveLength(1);
  });

  test('can be replayed, alone or by time range', async () => {
    const app = await TestApp.bare();
    const hook = await subscribe(app, CREATED);
    for (let count = 1; count <= 3; count++)
      await app.createUser().then(() => hook.received(count));
    const [third, second, first] = await hook.settledAs(Array(3).fill('succeeded'));
    expect((await hook.manage('POST', `/deliveries/${first.id}/replay`)).status).toBe(202);
    expect((await hook.received(4))[3]).toEqual(hook.events()[0]);
    const range = { from: second.created_at, to: third.created_at };
    expect(await ok(hook.manage('POST', '/replay', { ...range, status: 'failed' }))).toEqual({
      replayed: 0,
    });
    expect(await ok(hook.manage('POST', '/replay', range))).toEqual({ replayed: 2 });
    expect(
      (await hook.received(6))
        .slice(4)
        .map(({ id }) => id)
        .sort(),
    ).toEqual([second.event_id, third.event_id].sort());
    expect(await hook.manage('POST', '/replay', { from: 'yesterday' })).toBeRefused(
      400,
      'invalid_request',
      /from/,
    );
    expect((await hook.deliveries(`?limit=1&cursor=${third.id}`))[0].id).toBe(second.id);
  });

  test('to a hanging endpoint is capped, and delays no other endpoint', async () => {
    const app = await TestApp.bare();
    const [hanging, healthy] = [
      await subscribe(app, CREATED, () => HANG),
      await subscribe(app, CREATED),
    ];
    const users = await race(40, () => app.createUser());
    expect(usersOf(await healthy.received(40))).toEqual(users.sort());
    // All of that happened before the first hanging call had reached its deadline.
    expect((await hanging.deliveries()).flatMap(({ history }) => history)).toEqual([]);
    await eventually(async () => expect(hanging.requests).toHaveLength(32));
    await ok(hanging.manage('DELETE'));
  });
});
