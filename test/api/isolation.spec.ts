import { beforeAll, describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok, send } from '#test/http';
import { email, TestApp, TRANSFER } from '#test/test-app';

let home, away, session, passkey;
beforeAll(async () => {
  // The same relying party in both, so that only Keyloom keeps them apart.
  [home, away] = [await TestApp.create(), await TestApp.create()];
  ({ session, passkey } = await home.enrol());
});

describe('in another app', () => {
  test('a user does not show, and their email is free', async () => {
    const body = { identifiers: [email('shared@example.com')], external_id: 'shared' };
    const id = await home.createUser(body);
    for (const path of ['', '/passkeys', '/sessions']) {
      expect(await away.manage('GET', `users/${id}${path}`)).toBeRefused(404, 'not_found');
    }
    expect(await away.manage('DELETE', `users/${id}`)).toBeRefused(404, 'not_found');
    expect((await ok(away.manage('GET', 'users?external_id=shared'))).users).toEqual([]);
    const twin = await away.createUser(body);
    expect((await ok(away.manage('GET', 'users'))).users.map((user) => user.id)).toEqual([twin]);
  });

  test('access, refresh, login and step-up tokens are refused', async () => {
    const abroad = session.copy(away);
    expect(await abroad.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
    expect(await abroad.tryRefresh()).toBeRefused(401, 'unauthorized');
    const challenge_token = await home.loginToken(session.userId);
    const finalized = await away.front('POST', 'login/finalize', { challenge_token });
    expect(finalized).toBeRefused(400, 'invalid_challenge_token', /not valid here/);
    const approval = await session.approve(TRANSFER, passkey);
    expect(await (await away.signIn()).tryRefresh(approval)).toBeRefused(
      400,
      'invalid_challenge_token',
    );
  });

  test('a passkey is unknown, and so is a ceremony begun at home', async () => {
    expect(await away.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
    const local = await away.enrol({ id: passkey.id });
    expect(await away.finishLogin(await home.prepareLogin(local.passkey))).toBeRefused(
      401,
      'unauthorized',
    );
    expect((await home.signInWithPasskey(passkey)).userId).toBe(session.userId);
  });

  test('the keys are others, and no private part is published', async () => {
    const urls = [home, away].flatMap(({ id, target }) =>
      ['jwks', 'step-up-jwks'].map((name) => `${target.url}/apps/${id}/.well-known/${name}.json`),
    );
    const keys = (await Promise.all(urls.map((url) => ok(send('GET', url))))).flatMap(
      (set) => set.keys,
    );
    expect(new Set(keys.map(({ x, n }) => x ?? n)).size).toBe(keys.length);
    expect(keys.filter((key) => 'd' in key)).toEqual([]);
  });
});

test('no token is accepted as another kind', async () => {
  const writer = await home.signIn(session.userId);
  const registration = await writer.prepareRegistration(new Authenticator());
  const login = await home.prepareLogin(passkey);
  const bearer = (token) => ({ authorization: `Bearer ${token}` });
  const unsigned = Buffer.from('{"alg":"none"}').toString('base64url');
  const uses = {
    access: (token) => home.front('GET', 'me/list', undefined, bearer(token)),
    refresh: (token) => home.front('POST', 'refresh', undefined, { 'x-refresh-token': token }),
    login: (challenge_token) => home.front('POST', 'login/finalize', { challenge_token }),
    ceremony: (login_token) => home.finishLogin({ ...login, login_token }),
    registration: (registration_token) =>
      writer.finishRegistration({ ...registration, registration_token }),
    approval: (token) => writer.copy().tryRefresh(token),
    management: (token) =>
      send('GET', `${home.target.url}/v2/session/apps`, { headers: bearer(token) }),
  };
  const tokens = {
    access: writer.accessToken,
    refresh: writer.refreshToken,
    login: await home.loginToken(writer.userId),
    ceremony: login.login_token,
    registration: registration.registration_token,
    approval: await writer.approve(TRANSFER, passkey),
    management: home.target.key,
    unsigned: `${unsigned}.${writer.accessToken.split('.')[1]}.`,
  };
  for (const [place, use] of Object.entries(uses)) {
    for (const [kind, token] of Object.entries(tokens).filter(([name]) => name !== place)) {
      const { body } = await use(token);
      expect(`${kind} as ${place}: ${body.message}`).toMatch(
        /invalid|not valid here|sign-in failed|wrong/,
      );
    }
  }
  for (const [place, use] of Object.entries(uses))
    expect((await use(tokens[place])).status).toBe(200);
});
