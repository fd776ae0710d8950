import { expect, test } from '@jest/globals';
import { activityOf, withNewKey } from '#test/activity';
import { ok } from '#test/http';
import { legacyPasskey } from '#test/legacy-passkey';
import { OPERATIONS } from '#test/openapi';
import { startReceiver, subscribe } from '#test/receiver';
import { email, entry, instant, PASSKEY_SETTINGS, TestApp, TRANSFER } from '#test/test-app';
import { eventually } from '#test/waiting';

// It answers 503 while it is far behind, as it can be after another suite's import.
const pageOf = (app, query) => eventually(() => ok(app.manage('GET', `audit?${query}`)));
const trailOf = async (app, query = '') => (await pageOf(app, query)).events;

// Creating an app is every trail's first entry, and the others write nothing to the log.
const NOT_WALKED =
  /^POST \/v2\/session\/apps$|\/(inspect|introspect|match|preview|logins\/redeem)$/;

test('every route that writes leaves an entry with its actor', async () => {
  const app = await TestApp.create({
    entries: [instant(TRANSFER)],
    passkey: { on_cloned_passkey: 'quarantine' },
  });
  const receiver = await startReceiver(({ url }) => ({
    body: { challenge: Number(url.searchParams.get('challenge')) },
  }));
  const hook = await subscribe(app, ['user.created']);
  const [session, other] = [await app.signIn(), await app.signIn()];
  await hook.settledAs(['succeeded', 'succeeded']);
  await session.stepUp(TRANSFER);
  const [user, webhook] = [`users/${session.userId}`, `webhooks/${hook.webhook.id}`];
  const [{ id: deliveryId }] = await hook.deliveries();
  const [{ passkey, record }, identifier, url] = [legacyPasskey(), email(), receiver.url];

  const walked = new Set();
  const known = new Set((await trailOf(app)).map(({ id }) => id));
  const write = async (type, method, path, body) => {
    const answer = await ok(app.manage(method, path, body));
    const added = (await trailOf(app)).filter(({ id }) => !known.has(id));
    for (const { id } of added) known.add(id);
    expect([path, added]).toEqual([
      path,
      expect.arrayContaining([expect.objectContaining({ type, actor: 'root' })]),
    ]);
    const full = `/v2/session/apps/${app.id}/${path}`;
    walked.add(OPERATIONS.find((each) => each.method === method && each.pattern.test(full)));
    return answer;
  };
  const configure = (...request) => write('app.config.changed', ...request);

  await write('grant.redeemed', 'POST', 'grants/redeem', {
    access_token: session.accessToken,
    scope: TRANSFER,
  });
  await write('webhook.replayed', 'POST', `${webhook}/deliveries/${deliveryId}/replay`);
  await write('webhook.replayed', 'POST', `${webhook}/replay`, { from: '2020-01-01T00:00:00Z' });
  await write('webhook.tested', 'POST', `${webhook}/test`);
  await write('webhook.updated', 'PATCH', webhook, { status: 'paused' });
  await write('webhook.updated', 'PUT', webhook, { status: 'active' });
  await write('webhook.updated', 'POST', `${webhook}/rotate_secret`);
  await write('webhook.deleted', 'DELETE', webhook);
  const subscription = { url, events: ['user.deleted'] };
  await write('webhook.created', 'POST', 'config/webhooks', subscription);
  const inactive = await write('webhook.created', 'POST', 'webhooks', {
    ...subscription,
    verification_token: 't',
  });
  await write('webhook.updated', 'POST', `webhooks/${inactive.webhook.id}/activate`);
  await write('signing_key.rotated', 'POST', 'signing_keys/rotate', { purpose: 'access' });

  await write('user.created', 'POST', 'users', {});
  await write('user.profile.updated', 'PATCH', `${user}/profile`, { name: 'Ada Private' });
  await write('user.profile.updated', 'PUT', `${user}/external_id`, { external_id: 'Private 7' });
  await write('user.identifier.created', 'POST', `${user}/identifiers`, identifier);
  await write('user.identifier.deleted', 'DELETE', `${user}/identifiers`, identifier);
  await write('user.passkey.registered', 'POST', `${user}/passkeys`, record);
  for (const signCount of [5, 4]) await app.tryPasskey(passkey, { signCount });
  await write('user.passkey.released', 'POST', `${user}/passkeys/${record.credential_id}/release`);
  await write('user.passkey.deleted', 'DELETE', `${user}/passkeys/${record.credential_id}`);
  const login = await write('user.login_token.created', 'POST', `${user}/login_tokens`);
  await write('user.recovery.started', 'POST', `${user}/login_tokens`, { recovery: true });
  await write('user.session.revoked', 'DELETE', `users/${other.userId}/sessions/${other.id}`);
  await write('user.sessions.revoked', 'DELETE', `${user}/sessions`);
  await write('user.suspended', 'PUT', `${user}/status`, { status: 'suspended' });
  await write('user.reactivated', 'PUT', `${user}/status`, { status: 'active' });
  await write('user.login_token.created', 'POST', 'hand_overs', { external_id: 'Private 7' });
  await write('user.locked_down', 'POST', `${user}/lockdown`, { remove_passkeys: 'all' });
  await write('user.deleted', 'DELETE', user);

  for (const [section, first, second] of [
    ['stepup', { allowed_scopes: [entry('a')] }, { allowed_scopes: [entry('b')] }],
    ['claims', { mapping: { a: 1 } }, { mapping: { b: 1 } }],
    ['migration', { session_validation_url: url }, { session_validation_url: `${url}2` }],
  ]) {
    await configure('PUT', `config/${section}`, first);
    await configure('DELETE', `config/${section}`);
    await configure('POST', `config/${section}`, second);
  }
  const sections = { pages: {}, texts: {}, notices: {}, recovery: { wait_seconds: 60 } };
  for (const [section, body] of Object.entries(sections)) {
    await configure('PUT', `config/${section}`, body);
    await configure('DELETE', `config/${section}`);
  }
  await configure('DELETE', 'config/passkey');
  await configure('PUT', 'config/passkey', PASSKEY_SETTINGS);
  await configure('PUT', 'config/tokens', { access_token_ttl: 60 });
  await configure('PUT', 'config/protection', { level: 'strict' });
  await configure('PUT', 'config/delivery', { sms: { hook_url: url } });
  const { login_config } = await configure('POST', 'config/login/otp', { channel_type: 'sms' });
  await configure('PUT', `config/login/otp/${login_config.id}`, { channel_type: 'email' });
  await configure('DELETE', `config/login/otp/${login_config.id}`);
  const { management_key } = await configure('POST', 'management_keys', { name: 'desk' });
  await configure('DELETE', `management_keys/${management_key.id}`);

  const left = OPERATIONS.filter(
    (each) =>
      each.path.startsWith('/v2/session/apps') && each.method !== 'GET' && !walked.has(each),
  );
  expect(
    left.map(({ method, path }) => `${method} ${path}`).filter((route) => !NOT_WALKED.test(route)),
  ).toEqual([]);
  const trail = JSON.stringify(await trailOf(app, 'limit=100'));
  const secrets = [identifier.value, 'Private', login.challenge_token, management_key.secret];
  for (const text of [...secrets, 'whsec_', 'digest', 'sealed', '"personal"']) {
    expect(trail).not.toContain(text);
  }
});

test('a change of settings shows before and after with its secrets masked, and is published without them', async () => {
  const app = await TestApp.bare();
  const hook = await subscribe(app, ['app.config.changed']);
  const desk = await withNewKey(app, { name: 'Deploy\0 <b>' });
  const first = { email: { smtp_url: 'smtps://me:hunter2@localhost', from: 'a@example.com' } };
  await desk.configure('delivery', first);
  await app.configure('claims', { mapping: { digest: 'a\0b' } });
  await app.configure('delivery', { sms: { hook_url: `${hook.url}?token=hunter2` } });
  await ok(app.manage('DELETE', 'config/claims'));
  await ok(app.manage('DELETE', `management_keys/${desk.key.id}`));

  const shown = { email: { smtp_url: 'smtps://me:****@localhost', from: 'a@example.com' } };
  const changes = await trailOf(app, 'section=delivery');
  expect(
    changes.map(({ actor, actor_name, before, after }) => [actor, actor_name, before, after]),
  ).toEqual([
    ['root', null, shown, { sms: { hook_url: `${hook.url}?****` } }],
    [desk.key.id, 'Deploy\0 <b>', null, shown],
  ]);
  expect(await trailOf(app, 'section=claims&limit=1')).toMatchObject([
    {
      type: 'app.config.changed',
      section: 'claims',
      before: { mapping: { digest: 'a\0b' } },
      after: null,
    },
  ]);
  expect((await hook.received(6)).find(({ id }) => id === changes[1].id)).toEqual({
    id: changes[1].id,
    type: 'app.config.changed',
    created_at: changes[1].created_at,
    payload: {
      section: 'delivery',
      changed_at: changes[1].created_at,
      actor: desk.key.id,
      stream_version: 3,
    },
  });
});

test("a webhook's history shows its address, and that its secret was rotated", async () => {
  const app = await TestApp.bare();
  const hook = await subscribe(app, ['user.created']);
  await ok(hook.manage('PATCH', '', { url: `${hook.url}/new?token=hunter2`, status: 'paused' }));
  await ok(hook.manage('POST', '/rotate_secret'));
  await ok(hook.manage('DELETE'));
  const old = { url: hook.url, events: ['user.created'], status: 'active' };
  const moved = { ...old, url: `${hook.url}/new?****`, status: 'paused' };
  const history = (await trailOf(app, 'limit=4')).reverse();
  expect(
    history.map(({ payload, before, after }) => [payload.secret_rotated, before, after]),
  ).toEqual([
    [undefined, null, old],
    [undefined, old, moved],
    [true, moved, moved],
    [undefined, moved, null],
  ]);
});

test('the trail is filtered and paged, and has nothing of users themselves, refusals or other apps', async () => {
  const [app, other] = [await TestApp.create(), await TestApp.bare()];
  const desk = await withNewKey(app, { role: 'support' });
  const { userId, passkey } = await app.enrol();
  await app.signInWithPasskey(passkey);
  await ok(desk.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
  expect((await desk.manage('DELETE', `users/${userId}`)).status).toBe(403);

  const all = await trailOf(desk);
  const typesOf = async (query) => (await trailOf(app, query)).map(({ type }) => type);
  expect(await typesOf(`user_id=${userId}`)).toEqual([
    ...[
      'user.passkey.deleted',
      'user.login_token.created',
      'user.identifier.created',
      'user.created',
    ],
  ]);
  expect(await typesOf(`actor=${desk.key.id}`)).toEqual(['user.passkey.deleted']);
  expect(await typesOf('type=app.created&actor=root')).toEqual(['app.created']);
  const { created_at } = all[4];
  expect(await trailOf(app, `since=${created_at}`)).toEqual(
    all.filter((each) => each.created_at >= created_at),
  );
  expect(await trailOf(app, `until=${created_at}`)).toEqual(
    all.filter((each) => each.created_at <= created_at),
  );
  const paged = [];
  for (let cursor = ''; cursor !== null;) {
    const page = await pageOf(app, `limit=3&cursor=${cursor}`);
    paged.push(...page.events);
    cursor = page.next_cursor;
  }
  expect(paged).toEqual(all);
  expect(all).toHaveLength(9);
  expect(await trailOf(other)).toMatchObject([
    { type: 'app.created', payload: { app_id: other.id } },
  ]);
  expect(await activityOf(app, userId, 'user.passkey.deleted', 1)).toMatchObject([
    { actor_name: 'desk' },
  ]);

  const backwards = 'since=2026-01-02T00:00:00Z&until=2026-01-01T00:00:00Z';
  for (const query of ['cursor=x', 'since=today', 'user_id=7', 'actor=%00', 'who=me', backwards]) {
    expect(await app.manage('GET', `audit?${query}`)).toBeRefused(
      400,
      'invalid_request',
      new RegExp(query.split('=')[0]),
    );
  }
});
