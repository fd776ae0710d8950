import { beforeAll, describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { entry, instant, TestApp, TRANSFER } from '#test/test-app';
import { race } from '#test/waiting';

let app;
beforeAll(async () => {
  const entries = [entry(TRANSFER), instant('profile', { grant_mode: 'profile-bound' })];
  app = await TestApp.create({ entries });
});

const revoke = (session, query) => session.call('POST', `me/revoke?target=${query}`);
const finalize = (challenge_token) => app.front('POST', 'login/finalize', { challenge_token });

test.each([
  [
    'revoke',
    (s) => app.front('POST', 'revoke', undefined, { 'x-refresh-token': s.refreshToken }),
    true,
  ],
  ['target=mine', (s) => revoke(s, 'mine'), true],
  ['target=session', (s, other) => revoke(other, `session&session_id=${s.id}`), true],
  ['target=others', (_s, other) => revoke(other, 'others'), true],
  ['an administrator', (s) => app.manage('DELETE', `users/${s.userId}/sessions/${s.id}`), true],
  ['target=all', (_s, other) => revoke(other, 'all'), false],
])('a session ended by %s can do nothing more', async (_name, end, otherSurvives) => {
  const { passkey, userId, session: other } = await app.enrol();
  const session = await app.signIn(userId);
  const registration = await session.prepareRegistration(new Authenticator());
  const challenge = await ok(session.requestStepUp());
  expect((await end(session, other)).status).toBe(204);

  const attempts = [
    session.tryRefresh(),
    session.call('GET', 'me/list'),
    session.call('GET', 'me/passkeys'),
    session.call('PATCH', `me/passkeys/${passkey.id}`, { nickname: 'x' }),
    session.call('DELETE', `me/passkeys/${passkey.id}`),
    session.beginRegistration(),
    session.finishRegistration(registration),
    session.requestStepUp(),
    session.answerStep(challenge, passkey),
    revoke(session, 'all'),
  ];
  for (const answer of await Promise.all(attempts)) expect(answer).toBeRefused(401, 'unauthorized');
  const { sessions } = await ok(app.manage('GET', `users/${userId}/sessions`));
  expect(sessions.map(({ id }) => id)).toEqual(otherSurvives ? [other.id] : []);
  expect((await other.tryRefresh()).status).toBe(otherSurvives ? 200 : 401);
  expect((await app.tryPasskey(passkey)).status).toBe(otherSurvives ? 200 : 401);
});

test("nobody ends another user's session, and a target must be named", async () => {
  const [victim, stranger] = [await app.signIn(), await app.signIn()];
  expect(await revoke(stranger, `session&session_id=${victim.id}`)).toBeRefused(404, 'not_found');
  const asAdmin = await app.manage('DELETE', `users/${stranger.userId}/sessions/${victim.id}`);
  expect(asAdmin).toBeRefused(404, 'not_found');
  expect(await revoke(stranger, 'session')).toBeRefused(
    400,
    'bad_request',
    /session_id is required/,
  );
  expect(await revoke(stranger, 'everyone')).toBeRefused(400, 'bad_request', /target/);
  await victim.refresh();
});

test("more than a page of sessions is listed and ended whole, and no other user's", async () => {
  const [before, kept, after] = [await app.signIn(), await app.signIn(), await app.signIn()];
  const ids = [kept.id];
  while (ids.length < 105) ids.push((await app.signIn(kept.userId)).id);
  const list = (query = '') => ok(app.manage('GET', `users/${kept.userId}/sessions${query}`));

  const first = await list('?limit=100');
  const second = await list(`?limit=100&cursor=${first.next_cursor}`);
  expect([...first.sessions, ...second.sessions].map(({ id }) => id)).toEqual(ids.toReversed());
  expect(second.next_cursor).toBeNull();

  await ok(revoke(kept, 'others'));
  expect((await list()).sessions).toMatchObject([{ id: kept.id }]);
  for (const session of [before, kept, after]) await session.refresh();
});

describe('a removed passkey', () => {
  test.each([
    [
      'its user',
      async (id, passkey) => (await app.signIn(id)).call('DELETE', `me/passkeys/${passkey.id}`),
    ],
    [
      'an administrator',
      (id, passkey) => app.manage('DELETE', `users/${id}/passkeys/${passkey.id}`),
    ],
  ])('removed by %s, it finishes nothing that it had begun', async (_name, remove) => {
    const { session, passkey, userId } = await app.enrol();
    await ok((await app.signIn(userId)).register(new Authenticator()));
    const begunLogin = await app.prepareLogin(passkey);
    const finishedLogin = await ok(app.tryPasskey(passkey));
    const challenge = await ok(session.requestStepUp());
    const approval = await session.approve(TRANSFER, passkey);
    await ok(remove(userId, passkey));

    expect(await app.finishLogin(begunLogin)).toBeRefused(401, 'unauthorized');
    expect(await finalize(finishedLogin.challenge_token)).toBeRefused(
      400,
      'invalid_challenge_token',
    );
    expect(await session.answerStep(challenge, passkey)).toBeRefused(
      400,
      'passkey_step_unavailable',
    );
    expect(await session.tryRefresh(approval)).toBeRefused(400, 'invalid_challenge_token');
    expect((await session.refresh()).has_passkey).toBe(true);
  });
});

describe('target=all', () => {
  test('voids passkeys, grants and unfinished logins, and the user can start afresh', async () => {
    const { session, passkey, userId } = await app.enrol();
    await session.stepUp('profile');
    const pending = [
      await app.loginToken(userId),
      (await ok(app.tryPasskey(passkey))).challenge_token,
    ];
    await ok(revoke(session, 'all'));

    for (const token of pending)
      expect(await finalize(token)).toBeRefused(400, 'invalid_challenge_token');
    expect((await app.signIn(userId, [])).claims).toMatchObject({ has_passkey: false, scope: '' });
    const fresh = await app.signIn(userId);
    expect(await fresh.passkeys()).toEqual([]);
    expect((await ok(fresh.register(passkey))).already_registered).toBe(false);
    expect((await app.signInWithPasskey(passkey)).claims.has_passkey).toBe(true);
  });

  test('no registration or sign-in that races with it survives', async () => {
    await race(8, async () => {
      const { session, passkey, userId } = await app.enrol();
      const [thief, stolen] = [await app.signIn(userId), new Authenticator()];
      const registration = await thief.prepareRegistration(stolen);
      const { challenge_token } = await ok(app.tryPasskey(passkey));
      const racers = [thief.finishRegistration(registration), finalize(challenge_token)];
      const [, finalized] = await Promise.all([...racers, ok(revoke(session, 'all'))]);

      expect(await app.tryPasskey(stolen)).toBeRefused(401, 'unauthorized');
      const authorization = `Bearer ${finalized.body.access_token}`;
      expect(await app.front('GET', 'me/list', undefined, { authorization })).toBeRefused(
        401,
        'unauthorized',
      );
      expect((await app.signIn(userId)).claims.has_passkey).toBe(false);
    });
  });
});
