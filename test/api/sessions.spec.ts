import { beforeAll, describe, expect, test } from '@jest/globals';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { ORIGIN, sha256 } from '#test/authenticator';
import { ok } from '#test/http';
import { email, phone, TestApp } from '#test/test-app';
import { race, serverTimeReaches, tally } from '#test/waiting';

let app;
beforeAll(async () => (app = await TestApp.create()));

const finalize = (body) => app.front('POST', 'login/finalize', body);

describe('login/finalize', () => {
  test("gives an ES256 token that verifies against the app's JWKS", async () => {
    const session = await app.signIn(undefined, ['a', 'b', 'a']);
    const keys = createRemoteJWKSet(
      new URL(`${app.target.url}/apps/${app.id}/.well-known/jwks.json`),
    );
    const options = { algorithms: ['ES256'], audience: app.id, issuer: app.target.url };
    const { payload } = await jwtVerify(session.accessToken, keys, options);
    expect(payload).toEqual({
      iss: app.target.url,
      aud: app.id,
      auth_time: expect.closeTo(payload.iat, -1),
      sub: expect.stringMatching(/^usr_/),
      sid: expect.stringMatching(/^ses_/),
      jti: expect.any(String),
      scope: 'a b',
      has_passkey: false,
      iat: expect.closeTo(Date.now() / 1000, -2),
      nbf: payload.iat - 30,
      exp: payload.iat + 900,
    });
    expect((await session.refresh()).scope).toBe('a b');
  });

  test('takes a login token once, also in a race', async () => {
    const userId = await app.createUser();
    const challenge_token = await app.loginToken(userId);
    expect(tally(await race(20, () => finalize({ challenge_token })))).toEqual({
      200: 1,
      token_reused: 19,
    });
    expect((await ok(app.manage('GET', `users/${userId}/sessions`))).sessions).toHaveLength(1);
  });

  test('needs the PKCE verifier, and a wrong one spends nothing', async () => {
    const code_verifier = 'v'.repeat(43);
    const code_challenge = sha256(code_verifier).toString('base64url');
    const challenge_token = await app.loginToken(await app.createUser(), { code_challenge });
    for (const wrong of [undefined, 'w'.repeat(43), code_challenge]) {
      const answer = await finalize({ challenge_token, code_verifier: wrong });
      expect(answer).toBeRefused(400, 'invalid_challenge_token', /code_verifier/);
    }
    expect((await finalize({ challenge_token, code_verifier })).status).toBe(200);
  });
});

describe('refresh', () => {
  test('several tabs at once all succeed, and each is left a working token', async () => {
    const session = await app.signIn();
    const tabs = Array.from({ length: 10 }, () => session.copy());
    expect(tally(await race(10, (n) => tabs[n].tryRefresh()))).toEqual({ 200: 10 });
    expect(tabs.map(({ refreshToken }) => refreshToken)).not.toContain(session.refreshToken);
    for (const tab of tabs) expect((await tab.refresh()).sid).toBe(session.id);
  });

  test('a phone that lost the answer and tries again 12 seconds later keeps its session', async () => {
    const phone = await app.signIn();
    await serverTimeReaches(app.target, (await phone.copy().refresh()).iat + 13);
    expect((await phone.refresh()).sid).toBe(phone.id);
    expect((await phone.refresh()).sid).toBe(phone.id);
  });

  test('with refresh_reuse_seconds at 0, any repeat revokes the session', async () => {
    const app = await TestApp.bare();
    await app.configure('tokens', { refresh_reuse_seconds: 0 });
    const session = await app.signIn();
    const thief = session.copy();
    await session.refresh();
    expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await session.tryRefresh()).toBeRefused(401, 'unauthorized');
  });

  test('reuse after refresh_reuse_seconds revokes the session, and the latest token still works until then', async () => {
    const app = await TestApp.bare();
    await app.configure('tokens', { refresh_reuse_seconds: 1 });
    const [session, bystander] = [await app.signIn(), await app.signIn()];
    const thief = session.copy();
    await bystander.refresh();
    await serverTimeReaches(app.target, (await session.refresh()).iat + 3);
    await bystander.refresh();
    expect(await thief.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await session.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await session.call('GET', 'me/list')).toBeRefused(401, 'unauthorized');
  });

  test('a forged token neither refreshes nor revokes', async () => {
    const session = await app.signIn();
    const [id, , hash] = session.refreshToken.split('.');
    for (const forged of [
      '',
      'x',
      id,
      `${id}.1.${hash}`,
      `${id}.0.${'A'.repeat(43)}`,
      `${id}.NaN.`,
    ]) {
      for (const path of ['refresh', 'revoke']) {
        const answer = await app.front('POST', path, undefined, { 'x-refresh-token': forged });
        expect(answer).toBeRefused(401, 'unauthorized');
      }
    }
    await session.refresh();
  });

  test('the cookie alone is honoured only from an allowed origin', async () => {
    const { headers } = await (await app.signIn()).tryRefresh();
    const [cookie, ...attributes] = headers['set-cookie'][0].split('; ');
    expect(cookie).toBe(`__Host-refresh_${app.id}=${headers['x-refresh-token']}`);
    expect(attributes).toEqual(expect.arrayContaining(['HttpOnly', 'Secure', 'Path=/']));
    const from = (origin) => app.front('POST', 'refresh', undefined, { cookie, origin });
    for (const origin of [undefined, 'null', 'https://evil.example']) {
      expect(await from(origin)).toBeRefused(401, 'unauthorized');
    }
    expect((await from(ORIGIN)).status).toBe(200);
  });
});

test('me/list shows the live sessions, newest first, with their devices', async () => {
  const session = await app.signIn();
  const agent =
    'Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) Version/17.4 Mobile/15E148 Safari/604.1';
  const onPhone = await app.finalize(await app.loginToken(session.userId), { 'user-agent': agent });
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  expect(await ok(session.call('GET', 'me/list?limit=1'))).toEqual({
    sessions: [
      {
        id: onPhone.id,
        device_type: 'mobile',
        device_model: 'iPhone',
        os_version: 'iOS 17.4',
        country_code: '',
        created_at: time,
        last_seen_at: time,
        expires_at: time,
      },
    ],
    total: 2,
    limit: 1,
    offset: 0,
  });
  const rest = await ok(session.call('GET', 'me/list?offset=1'));
  expect(rest.sessions).toMatchObject([{ id: session.id, device_type: 'unknown' }]);
  expect(await session.call('GET', 'me/list?offset=-1')).toBeRefused(400, 'bad_request', /offset/);
});

test('claims too large for a header are refused, naming the limit', async () => {
  const [fresh, bio] = [await TestApp.create(), { $custom_claim: 'bio' }];
  await fresh.configure('claims', { mapping: { a: bio, b: bio, c: bio } });
  const challenge_token = await fresh.loginToken(
    await fresh.createUser({ profile: { bio: 'x'.repeat(15_000) } }),
  );
  expect(await fresh.front('POST', 'login/finalize', { challenge_token })).toBeRefused(
    400,
    'bad_request',
    /32768/,
  );
});

test('claims are mapped from constants, the profile and every input', async () => {
  const fresh = await TestApp.create();
  const input = ($input, $type) => ({ $input, $type });
  await fresh.configure('claims', {
    mapping: {
      tier: 'gold',
      roles: ['a', { $custom_claim: 'role' }, { $custom_claim: 'absent' }],
      nested: { count: input('passkey_count', 'int'), flag: input('has_passkey', 'string') },
      absent: { $custom_claim: 'toString' },
      user: input('user_id', 'uuid'),
      session: input('session_id', 'string'),
      external: input('external_id', 'int'),
      not_a_uuid: input('external_id', 'uuid'),
      emails: input('emails', 'string-array'),
      phone: input('phone_numbers', 'string'),
      ip: input('ip', 'string'),
      method: input('login_method'),
    },
  });
  const identifiers = [email('a@example.com'), email('b@example.com'), phone('+14155550123')];
  const userId = await fresh.createUser({
    identifiers,
    profile: { role: 'admin' },
    external_id: '42',
  });
  const { claims, id } = await fresh.signIn(userId, []);
  const { iss, aud, sub, sid, scope, iat, nbf, exp, jti, auth_time, ...mapped } = claims;
  expect(mapped).toEqual({
    tier: 'gold',
    roles: ['a', 'admin'],
    nested: { count: 0, flag: 'false' },
    user: expect.stringMatching(/^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f-]{21}$/),
    session: id,
    external: 42,
    emails: ['a@example.com', 'b@example.com'],
    phone: '+14155550123',
    ip: '127.0.0.1',
    method: 'login_token',
  });
  const bare = await fresh.signIn(await fresh.createUser({}));
  expect(Object.keys(bare.claims)).toEqual(expect.not.arrayContaining(['emails']));
  expect(bare.claims).not.toHaveProperty('external');
});
