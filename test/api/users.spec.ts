import { beforeAll, expect, test } from '@jest/globals';
import { ok } from '#test/http';
import { email, phone, TestApp } from '#test/test-app';
import { race, tally } from '#test/waiting';

let app;
beforeAll(async () => (app = await TestApp.create()));

const getUser = async (id) => (await ok(app.manage('GET', `users/${id}`))).user;
const find = async (query) =>
  (await ok(app.manage('GET', `users?${query}`))).users.map(({ id }) => id);

test('a user is stored normalised, and found however an identifier is spelled', async () => {
  const identifiers = [email(' Ada@Example.COM '), phone('\u202a+1 (415) 555-0123\u202c')];
  const id = await app.createUser({ identifiers, profile: { name: 'Ada' }, external_id: "x'; --" });
  expect(await getUser(id)).toEqual({
    id: expect.stringMatching(/^usr_[0-9a-z]{26}$/),
    status: 'active',
    recovery_required: false,
    identifiers: [email('ada@example.com'), phone('+14155550123')],
    profile: { name: 'Ada' },
    external_id: "x'; --",
    scopes: [],
    created_at: expect.stringMatching(/^\d{4}-.*Z$/),
    updated_at: expect.stringMatching(/^\d{4}-.*Z$/),
  });
  expect(await find('identifier_type=email_address&identifier_value=ADA@example.com')).toEqual([
    id,
  ]);
  expect(await find('identifier_type=phone_number&identifier_value=+1 415 555 0123')).toEqual([id]);
  expect(await find(`external_id=${encodeURIComponent("x'; --")}`)).toEqual([id]);
  expect(await find('identifier_value=ada@example.com&external_id=other')).toEqual([]);
  expect(await app.manage('GET', 'users?email=ada@example.com')).toBeRefused(
    400,
    'invalid_request',
  );
});

test.each([
  email('ada'),
  email(''),
  email('"a\r\nBcc: x"@example.com'),
  email('\ud800@example.com'),
  phone('0415 555 0123'),
  phone('+1 415'),
  phone('call +14155550123'),
])('%j is not an identifier', async (identifier) => {
  const answer = await app.manage('POST', 'users', { identifiers: [identifier] });
  expect(answer).toBeRefused(400, 'invalid_identifier', /identifiers\[0\]\.value/);
});

test('of racing claims to an identifier one wins, and the others leave nothing behind', async () => {
  const fresh = await TestApp.bare();
  const both = [email('same@example.com'), phone('+33612345678')];
  const create = (n) =>
    fresh.manage('POST', 'users', { identifiers: n % 2 ? both : both.toReversed() });
  expect(tally(await race(10, create))).toEqual({ 201: 1, identifier_already_exists: 9 });
  expect((await ok(fresh.manage('GET', 'users'))).users).toHaveLength(1);
});

test('a removed identifier is free for another user', async () => {
  const [first, second, shared] = [await app.createUser(), await app.createUser(), email()];
  expect((await app.manage('POST', `users/${first}/identifiers`, shared)).status).toBe(201);
  const add = () => app.manage('POST', `users/${second}/identifiers`, shared);
  await ok(app.manage('DELETE', `users/${second}/identifiers`, shared));
  expect(await add()).toBeRefused(409, 'identifier_already_exists');
  await ok(app.manage('DELETE', `users/${first}/identifiers?${new URLSearchParams(shared)}`));
  expect((await ok(add())).user.identifiers).toContainEqual(shared);
  expect((await getUser(first)).identifiers).toHaveLength(1);
});

test('an external id is unique, and can be changed or cleared', async () => {
  const [first, second] = [await app.createUser({ external_id: 'one' }), await app.createUser()];
  const set = (id, external_id) => app.manage('PUT', `users/${id}/external_id`, { external_id });
  expect(await set(second, 'one')).toBeRefused(409, 'conflict');
  expect((await ok(set(first, null))).user.external_id).toBeNull();
  await ok(set(second, 'one'));
  expect(await find('external_id=one')).toEqual([second]);
});

test('profile patches merge, null removes, and none of several at once is lost', async () => {
  const id = await app.createUser({ profile: { old: 1 } });
  await race(15, (n) =>
    ok(app.manage('PATCH', `users/${id}/profile`, { [`f${n}`]: n, old: null })),
  );
  expect(Object.keys((await getUser(id)).profile).sort()).toEqual(
    Array.from({ length: 15 }, (_, n) => `f${n}`).sort(),
  );
  const large = await app.manage('PATCH', `users/${id}/profile`, { bio: 'x'.repeat(17_000) });
  expect(large).toBeRefused(400, 'invalid_request', /16384/);
});

test('a profile keeps any key and any text', async () => {
  const profile =
    '{"__proto__":{"a":1},"constructor":"x","nul":"a\\u0000b","half":"\\ud800","rtl":"שלום"}';
  const id = await app.createUser(`{"profile":${profile}}`);
  await ok(app.manage('PATCH', `users/${id}/profile`, profile));
  expect(JSON.stringify((await getUser(id)).profile)).toBe(JSON.stringify(JSON.parse(profile)));
});

test('users are listed page by page', async () => {
  const fresh = await TestApp.bare();
  const ids = (await race(3, () => fresh.createUser())).sort();
  const first = await ok(fresh.manage('GET', 'users?limit=2'));
  const second = await ok(fresh.manage('GET', `users?limit=2&cursor=${first.next_cursor}`));
  expect([...first.users, ...second.users].map(({ id }) => id)).toEqual(ids);
  expect(second.next_cursor).toBeNull();
  expect(await fresh.manage('GET', 'users?limit=101')).toBeRefused(400, 'invalid_request', /100/);
});

test('deleting a user ends their sessions, passkeys and logins, and frees their email', async () => {
  const { userId, session, passkey } = await app.enrol();
  const [identifier] = (await getUser(userId)).identifiers;
  const challenge_token = await app.loginToken(userId);
  expect((await app.manage('DELETE', `users/${userId}`)).status).toBe(204);

  expect(await app.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
  expect(await session.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
  expect(await session.tryRefresh()).toBeRefused(401, 'unauthorized');
  const finalized = await app.front('POST', 'login/finalize', { challenge_token });
  expect(finalized).toBeRefused(400, 'invalid_challenge_token');
  for (const path of ['', '/passkeys', '/sessions']) {
    expect(await app.manage('GET', `users/${userId}${path}`)).toBeRefused(404, 'not_found');
  }
  expect(await app.createUser({ identifiers: [identifier] })).not.toBe(userId);
});

test.each(['nope', "usr_'--", 'usr_01ma90tafjf68br22rwbrm16p2'])(
  'the user %s is not found',
  async (id) => {
    expect(await app.manage('POST', `users/${id}/login_tokens`)).toBeRefused(404, 'not_found');
    expect(await app.manage('PATCH', `users/${id}/profile`, {})).toBeRefused(404, 'not_found');
  },
);
