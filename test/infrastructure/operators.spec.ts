import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok, send } from '#test/http';
import { createDatabase, launch, newSecrets, query, runKeyloom } from '#test/launch';
import { logSoFar } from '#test/log';
import { movableClock } from '#test/movable-clock';
import { OPERATIONS } from '#test/openapi';
import {
  CONSOLE_APP,
  consoleCommand,
  enrol,
  exchangeLink,
  invite,
  newEmail,
} from '#test/operators';
import { shiftedClock, withReplica } from '#test/target';
import { TestApp } from '#test/test-app';
import { race, tally } from '#test/waiting';
import { PACKED } from '../../libs/event-store/src/stored-forms/packed-events.js';

let keyloom, target, app, other, firstLink, unusedFirstLink, eventsAtBoot, admin;

const printedLink = ({ output }) => /http\S+\/console\/enrol#\S+/.exec(output.join('\n'))?.[0];
const withKey = (key, method, path, body) =>
  send(method, `${target.url}/v2/session/apps${path}`, {
    body,
    headers: { authorization: `Bearer ${key}` },
  });

const eventsOfOperators = () =>
  query(
    target.env.DATABASE_URL,
    'SELECT DISTINCT schema_version FROM event_log.events WHERE app_id = $1',
    [CONSOLE_APP],
  );

beforeAll(async () => {
  keyloom = await launch(['start'], { ...newSecrets(), DATABASE_URL: await createDatabase() });
  target = keyloom.target;
  eventsAtBoot = await eventsOfOperators();
  firstLink = printedLink(keyloom);
  unusedFirstLink = await withReplica(
    target,
    { NODE_ENV: '', ...shiftedClock(-60) },
    async (_, replica) => printedLink(replica),
  );
  admin = await enrol(target, firstLink);
  [app, other] = await Promise.all([TestApp.create({ target }), TestApp.create({ target })]);
});
afterAll(() => keyloom.stop());

describe('the first start', () => {
  test('prints a link for an admin of every app, and no warning', async () => {
    const { apps } = await ok(withKey(admin.session.accessToken, 'GET', ''));
    expect(apps.map(({ id }) => id).sort()).toEqual(
      [app.id, other.id, 'keyloom-playground'].sort(),
    );
    expect((await logSoFar(keyloom)).filter((line) => /"level":"(warn|error)"/.test(line))).toEqual(
      [],
    );
  });

  test('stores nothing, and enrolling stores only what every release can read', async () => {
    expect(eventsAtBoot).toEqual([]);
    // A packed event is one of version 1 in the compact layout.
    const unpacked = (await eventsOfOperators()).filter((row) => row.schema_version !== PACKED);
    expect(unpacked).toEqual([{ schema_version: 1 }]);
  });

  test('leaves no link that works once there is an operator', async () => {
    expect(await exchangeLink(target, unusedFirstLink)).toBeRefused(400, 'invalid_challenge_token');
    await ok(admin.signIn());
  });

  test('is the only one to print a link, once there is an operator', () =>
    withReplica(target, { NODE_ENV: '' }, async (_, replica) => {
      expect(await logSoFar(replica)).toContainEqual(
        expect.stringMatching(/Console +http:\S+\/console$/),
      );
    }));

  test('prints no link and stores nothing in production', async () => {
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), NODE_ENV: 'production' };
    const fresh = await launch(['start'], { ...env, PUBLIC_URL: 'https://auth.example.com' });
    const page = await send('GET', `${fresh.target.url}/console`);
    const begun = await new TestApp(fresh.target, CONSOLE_APP).front('POST', 'login/passkey/begin');
    await fresh.stop();
    expect(page).toBeRefused(404, 'not_found');
    expect(page.body.message).toContain('CONSOLE_URL');
    expect(begun).toBeRefused(404, 'not_found');
    expect(fresh.output.join('\n')).not.toMatch(/enrol|"level":"(warn|error)"/);
    expect(await query(env.DATABASE_URL, 'SELECT FROM event_log.events')).toEqual([]);
  });
});

describe('an enrolment link', () => {
  test('works once, and is in no log line', async () => {
    expect(await exchangeLink(target, firstLink)).toBeRefused(409, 'token_reused');
    const secret = firstLink.split('.').at(-1);
    expect((await logSoFar(keyloom)).filter((line) => line.includes(secret))).toEqual([
      expect.stringMatching(/^ +Console/),
    ]);
  });

  test('cannot be altered, and its logins start one session, in no other app', async () => {
    const link = await invite(target, newEmail(), 'read');
    const [userId, generation, expiry, hash] = new URL(link).hash.slice(1).split('.');
    for (const code of [
      [userId, Number(generation) + 1, expiry, hash].join('.'),
      [userId, generation, Number(expiry) + 1, hash].join('.'),
      [userId, `0${generation}`, expiry, hash].join('.'),
      'nonsense',
    ]) {
      expect(await exchangeLink(target, `${target.url}#${code}`)).toBeRefused(
        400,
        'invalid_challenge_token',
      );
    }
    const logins = await race(
      3,
      async () => (await ok(exchangeLink(target, link))).challenge_token,
    );
    expect(await app.tryFinalize(logins[0])).toBeRefused(400, 'invalid_challenge_token');
    const answers = await race(3, (n) => admin.session.app.tryFinalize(logins[n]));
    expect(tally(answers)).toEqual({ 200: 1, token_reused: 2 });
  });

  test('starts a session that opens nothing and adds no second passkey', async () => {
    const { enrolment } = admin;
    expect(await admin.on(app, enrolment.accessToken).manage('GET', 'users')).toBeRefused(
      401,
      'unauthorized',
    );
    expect(await enrolment.beginRegistration()).toBeRefused(403, 'insufficient_scope');
  });
});

describe('an operator', () => {
  test('must verify themselves to their authenticator', async () => {
    expect(await admin.signIn({ uv: false })).toBeRefused(401, 'unauthorized');
  });

  test('needs a fresh step-up for an export, and for every change but a few harmless ones', async () => {
    const operator = await enrol(target, await invite(target, newEmail(), 'admin'));
    const asked = [];
    for (const { method, path, operationId } of OPERATIONS.filter((each) =>
      each.path.startsWith('/v2/'),
    )) {
      const rest = path
        .replace('/v2/session/apps', '')
        .replace('{appId}', other.id)
        .replace(/\{\w+\}/g, 'none');
      const { body } = await withKey(
        operator.session.accessToken,
        method,
        rest,
        method === 'GET' ? undefined : {},
      );
      asked.push({ method, operationId, isRefused: body.code === 'insufficient_scope' });
    }
    const idsOf = (isWanted) =>
      asked
        .filter(isWanted)
        .map(({ operationId }) => operationId)
        .sort();
    expect(idsOf(({ method, isRefused }) => method === 'GET' && isRefused)).toEqual([
      'exportUser',
      'listManagementKeys',
    ]);
    expect(idsOf(({ method, isRefused }) => method !== 'GET' && !isRefused)).toEqual([
      ...[
        'inspectPasskey',
        'introspectToken',
        'matchWebhooks',
        'previewSettings',
        'replayDeliveries',
        'replayDelivery',
      ],
      ...['revokeUserSession', 'revokeUserSessions', 'setUserStatus', 'testWebhook'],
    ]);

    const earlier = operator.session.accessToken;
    await operator.confirm();
    const change = (as) => as.manage('PUT', 'config/tokens', { access_token_ttl: 600 });
    await ok(change(operator.on(other)));
    expect(await change(operator.on(other, earlier))).toBeRefused(403, 'insufficient_scope');
  });

  test('loses a step-up after two minutes, a session after twelve hours and a link after a day', () => {
    const clock = movableClock();
    return withReplica(target, clock.env, async (later) => {
      const link = await invite(target, newEmail(), 'admin');
      const operator = await enrol(later, link);
      const callAt = async (seconds, ...call) => {
        clock.shiftTo(seconds);
        await operator.session.refresh();
        return operator.on(other).manage(...call);
      };
      await operator.confirm();
      expect(await callAt(121, 'PUT', 'config/tokens', {})).toBeRefused(403, 'insufficient_scope');
      for (let hours = 1; hours < 12; hours++) await ok(callAt(hours * 3600, 'GET', 'users'));
      expect(await callAt(12 * 3600 + 1, 'GET', 'users')).toBeRefused(401, 'unauthorized');
      expect(await exchangeLink(later, link)).toBeRefused(409, 'token_reused');
      clock.shiftTo(24 * 3600 + 1);
      expect(await exchangeLink(later, link)).toBeRefused(400, 'expired_challenge_token');
    });
  });

  test('never gets a management key, and nobody manages the operators’ own app', async () => {
    await admin.confirm();
    expect(await admin.on(app).manage('POST', 'management_keys', { name: 'Mine' })).toBeRefused(
      403,
      'insufficient_scope',
    );
    const { management_key } = await ok(app.manage('POST', 'management_keys', { name: 'Backend' }));
    for (const path of ['', '/users', '/config/passkey']) {
      for (const key of [target.key, admin.session.accessToken]) {
        expect(await withKey(key, 'GET', `/${CONSOLE_APP}${path}`)).toBeRefused(404, 'not_found');
      }
      expect(await withKey(management_key.secret, 'GET', `/${CONSOLE_APP}${path}`)).toBeRefused(
        401,
        'unauthorized',
      );
    }
    expect(await withKey(target.key, 'POST', '', { id: CONSOLE_APP, name: 'Mine' })).toBeRefused(
      409,
      'conflict',
    );
  });

  test('is not made by another app’s token, and is no user of another app', async () => {
    const userId = await app.createUser({ profile: { role: 'admin' } });
    const passkey = new Authenticator();
    await ok((await app.signIn(userId)).register(passkey));
    const { accessToken } = await app.signInWithPasskey(passkey);
    expect(await admin.on(app, accessToken).manage('GET', 'users')).toBeRefused(
      401,
      'unauthorized',
    );
    expect(await admin.session.copy(app).call('GET', 'me/passkeys')).toBeRefused(
      401,
      'unauthorized',
    );
  });

  test('keeps to their role and app, and loses everything at once when removed', async () => {
    const email = newEmail();
    const operator = await enrol(target, await invite(target, email, 'support', app));
    await operator.confirm();
    const { userId } = await app.enrol();
    const makeToken = (body) =>
      operator.on(app).manage('POST', `users/${userId}/login_tokens`, body);
    expect(await makeToken({})).toBeRefused(403, 'insufficient_scope');
    expect(await operator.on(app).manage('DELETE', `users/${userId}`)).toBeRefused(
      403,
      'insufficient_scope',
    );
    for (const path of ['', `/${other.id}`, `/${other.id}/users`, '/no-such-app/users']) {
      expect(await withKey(operator.session.accessToken, 'GET', path)).toBeRefused(
        403,
        'insufficient_scope',
      );
    }
    await app.finalize((await ok(makeToken({ recovery: true }))).challenge_token);
    const unused = await ok(makeToken({ recovery: true }));

    const listed = async () =>
      (await consoleCommand(target, 'list')).stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    const entry = (await listed()).find((each) => each.email === email);
    expect(entry).toEqual({
      id: expect.stringMatching(/^opr_/),
      email,
      role: 'support',
      app_id: app.id,
      status: 'enrolled',
    });

    expect(await consoleCommand(target, 'remove', email.toUpperCase())).toMatchObject({
      status: 0,
    });
    expect(await operator.on(app).manage('GET', 'users')).toBeRefused(401, 'unauthorized');
    expect(await operator.session.tryRefresh()).toBeRefused(401, 'unauthorized');
    expect(await operator.signIn()).toBeRefused(401, 'unauthorized');
    expect(await app.tryFinalize(unused.challenge_token)).toBeRefused(
      400,
      'invalid_challenge_token',
    );
    expect((await listed()).map((each) => each.email)).not.toContain(email);

    const trail = async () =>
      (await ok(app.manage('GET', `audit?actor=${entry.id}`))).events.map(
        ({ type, actor_name }) => [type, actor_name],
      );
    expect(await trail()).toEqual(Array(2).fill(['user.recovery.started', email]));
    await consoleCommand(target, 'remove', email, '--erase');
    expect(await trail()).toEqual(Array(2).fill(['user.recovery.started', null]));
  });

  test('who is invited again starts over, so that no old session gains the new role', async () => {
    const email = newEmail();
    const before = await enrol(target, await invite(target, email, 'read'));
    const replaced = await invite(target, email, 'support');
    const after = await enrol(target, await invite(target, email, 'admin'));
    expect(await before.on(app).manage('GET', 'users')).toBeRefused(401, 'unauthorized');
    expect(await before.signIn()).toBeRefused(401, 'unauthorized');
    const { challenge_token } = await ok(exchangeLink(target, replaced));
    expect(await after.session.app.tryFinalize(challenge_token)).toBeRefused(
      400,
      'invalid_challenge_token',
    );
    await ok(after.on(app).manage('GET', 'users'));
  });
});

test.each([
  [['invite', 'nobody', '--role', 'read'], {}, /not an email address/],
  [['invite', 'a@example.com', '--role', 'read', '--app', CONSOLE_APP], {}, /there is no app/],
  [
    ['invite', 'a@example.com', '--role', 'read'],
    { PUBLIC_URL: 'https://a.example' },
    /set CONSOLE_URL/,
  ],
  [['remove', 'a@example.com'], {}, /there is no operator/],
])('keyloom console %j names what is wrong', async (args, env, message) => {
  const { status, stdout, stderr } = await runKeyloom(['console', ...args], {
    ...target.env,
    ...env,
  });
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toMatch(message);
});
