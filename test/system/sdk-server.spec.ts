import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterEach, beforeAll, describe, expect, jest, test } from '@jest/globals';
import * as fc from 'fast-check';
import { Webhook } from 'standardwebhooks';
import { hashJson } from '#libs/contracts';
import { AccessDenied, KeyloomServer, metadataHash, refusalFor, verifyWebhook } from '#libs/sdk';
import { withNewKey } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { freePort } from '#test/launch';
import { startReceiver, subscribe } from '#test/receiver';
import { email, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { eventually, race } from '#test/waiting';
import { Link } from '../drill/random/link.js';

const PAYMENT = { amount: '25.00' };

const serverFor = (app, options) => new KeyloomServer({ ...app.target, appId: app.id, ...options });
const bearer = ({ accessToken }) => ({ authorization: `Bearer ${accessToken}` });
const failureOf = (promise) =>
  promise.then(
    () => 'accepted',
    (error) => (error instanceof AccessDenied ? `${error.status} ${error.code}` : error.code),
  );

let app, keyloom;
beforeAll(async () => {
  app = await TestApp.create();
  keyloom = serverFor(app);
});

describe('verify', () => {
  test('takes plain headers or Headers, and fetches the keys once', async () => {
    const session = await app.signIn();
    const jwks = await app.jwks();
    const mirror = await startReceiver(() => ({ body: jwks }));
    const server = serverFor(app, { url: mirror.url, issuer: app.target.url, key: undefined });
    const { authorization } = bearer(session);
    for (const headers of [
      { authorization },
      { Authorization: authorization },
      new Headers({ authorization }),
    ]) {
      expect(await server.verify(headers, { scope: WRITE })).toEqual(session.claims);
    }
    expect(mirror.requests).toHaveLength(1);
  });

  test('refuses what is no access token of this app', async () => {
    const { session } = await app.enrol();
    const [header, payload, signature] = session.accessToken.split('.');
    const encode = (json) => Buffer.from(JSON.stringify(json)).toString('base64url');
    const tokens = [
      ...['', 'nonsense', `${encode({ alg: 'none' })}.${payload}.`],
      `${header}.${encode({ ...session.claims, scope: TRANSFER })}.${signature}`,
      (await ok(session.requestStepUp())).challenge_token,
      await app.loginToken(session.userId),
      (await (await TestApp.create()).signIn()).accessToken,
    ];
    for (const accessToken of tokens) {
      expect(await failureOf(keyloom.verify(bearer({ accessToken })))).toBe('401 unauthorized');
    }
    expect(await failureOf(keyloom.verify(bearer(session), { scope: 'prld' }))).toBe(
      '401 step_up_required',
    );
    for (const externalId of ['other', undefined]) {
      expect(await failureOf(keyloom.verify(bearer(session), { externalId }))).toBe(
        '403 token_mismatch',
      );
    }
  });

  test('follows a new signing key', async () => {
    const own = await TestApp.create();
    const [server, session] = [serverFor(own), await own.signIn()];
    const old = bearer(session);
    await server.verify(old);
    await server.management.rotateSigningKey({
      body: { purpose: 'access', revoke_previous: true },
    });
    await eventually(async () => {
      await session.refresh();
      await server.verify(bearer(session));
      expect(await failureOf(server.verify(old))).toBe('401 unauthorized');
    });
  });

  test('sees an ended session only when asked to', async () => {
    const session = await app.signIn();
    const check = (live) => failureOf(keyloom.verify(bearer(session), { live }));
    expect(await check(true)).toBe('accepted');
    await keyloom.management.revokeUserSession({ userId: session.userId, sessionId: session.id });
    expect([await check(false), await check(true)]).toEqual(['accepted', '401 unauthorized']);
  });

  test('sees a spent scope only when asked to, and never takes an empty one as held', async () => {
    const { session, passkey } = await app.enrol();
    await session.stepUp(TRANSFER, passkey, PAYMENT);
    const headers = bearer(session);
    const check = (live, scope = TRANSFER) => failureOf(keyloom.verify(headers, { live, scope }));
    expect(await check(true)).toBe('accepted');
    await keyloom.requireStepUp(headers, TRANSFER, PAYMENT);
    expect([await check(false), await check(true)]).toEqual(['accepted', '401 step_up_required']);
    expect((await keyloom.verify(headers, { live: true })).scope).toBe('');
    expect(await check(true, '')).toBe('401 step_up_required');
  });

  test("does not blame the caller for an outage or the backend's own options", async () => {
    const headers = bearer(await app.signIn());
    const { url } = await startReceiver(() => ({ status: 502, body: '<h1>Bad gateway</h1>' }));
    expect(await failureOf(serverFor(app, { url }).verify(headers))).toBe('network');
    expect(await failureOf(serverFor(app, { url }).management.listUsers())).toBe('network');
    const issuer = 'https://auth.example.com';
    expect(await failureOf(serverFor(app, { issuer }).verify(headers))).toBe('misconfigured');
    expect(() => serverFor(app, { url: 'localhost:3000' })).toThrow('url must be');
  });
});

describe('requireStepUp', () => {
  test('challenges, compares the metadata, and admits one of many', async () => {
    const { session, passkey } = await app.enrol();
    const require = (metadata) => keyloom.requireStepUp(bearer(session), TRANSFER, metadata);
    expect((await require(PAYMENT).catch((error) => error)).response).toEqual({
      status: 401,
      headers: {
        'www-authenticate': `Bearer error="insufficient_user_authentication", scope="${TRANSFER}"`,
      },
      body: { code: 'step_up_required', message: expect.any(String), metadata: PAYMENT },
    });
    await session.stepUp(TRANSFER, passkey, PAYMENT);
    expect(await failureOf(require({ amount: '26.00' }))).toBe('400 token_mismatch');
    const noRecords = [undefined, Promise.resolve(PAYMENT), new Map(Object.entries(PAYMENT))];
    for (const mistake of [
      ...noRecords,
      { amount: undefined },
      { amount: 25 },
      { amount: '9'.repeat(513) },
    ]) {
      expect(await failureOf(require(mistake))).toBe('400 invalid_metadata');
    }
    const outcomes = await race(4, () => failureOf(require(PAYMENT)));
    expect(outcomes.toSorted()).toEqual([...Array(3).fill('409 token_reused'), 'accepted']);
  });

  test("tells an ended session from the backend's wrong key", async () => {
    const { session, passkey, userId } = await app.enrol();
    await session.stepUp(TRANSFER, passkey, PAYMENT);
    const through = (server) => failureOf(server.requireStepUp(bearer(session), TRANSFER, PAYMENT));
    expect(await through(serverFor(app, { key: 'wrong' }))).toBe('unauthorized');
    await keyloom.management.revokeUserSession({ userId, sessionId: session.id });
    expect(await through(keyloom)).toBe('401 unauthorized');
  });

  test("metadataHash is the server's hash", () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.nat(20).map(String));
    const isSame = (metadata) => metadataHash(metadata) === hashJson(metadata);
    fc.assert(fc.property(fc.dictionary(text, text), isSame), { seed: 15 });
  });
});

describe('handOver', () => {
  test('creates one user under a race, and grants the write scope until there is a passkey', async () => {
    const own = { externalId: randomUUID(), email: email().value };
    const first = await race(4, () => keyloom.handOver(own));
    expect(new Set(first.map(({ userId }) => userId)).size).toBe(1);
    await ok((await app.finalize(first[0].token)).register(new Authenticator()));
    const scopeOf = async (options) =>
      (await app.finalize((await keyloom.handOver(own, options)).token)).claims.scope;
    expect([await scopeOf(), await scopeOf({ grantedScopes: ['read'] })]).toEqual(['', 'read']);
  });

  test("never gives out another user's account", async () => {
    const taken = email();
    await app.createUser({ identifiers: [taken] });
    const claimed = keyloom.handOver({ externalId: randomUUID(), email: taken.value });
    expect(await failureOf(claimed)).toBe('identifier_already_exists');
    for (const externalId of ['', undefined, 7]) {
      expect(await failureOf(keyloom.handOver({ externalId }))).toBe('invalid_request');
    }
  });
});

describe('handOver of a known user', () => {
  test('keeps the addresses current, and the profile only when it is asked to', async () => {
    const [externalId, first, second] = [randomUUID(), email(), email()];
    const after = async (own, options) => {
      const { userId } = await keyloom.handOver({ externalId, ...own }, options);
      const { identifiers, profile } = (await keyloom.management.getUser({ userId })).user;
      return [identifiers, profile.plan];
    };
    expect(await after({ email: first.value, profile: { plan: 1 } })).toEqual([[first], 1]);
    expect(await after({ email: second.value, profile: { plan: 2 } })).toEqual([[second], 1]);
    expect(await after({ email: '', profile: { plan: 3 } }, { updateProfile: true })).toEqual([
      [second],
      3,
    ]);
    expect(await after({ email: null })).toEqual([[second], 3]);
    expect(await after({ email: 'nobody', phone: '0171 1234567' })).toEqual([[second], 3]);
    expect(await failureOf(keyloom.handOver({ externalId: randomUUID(), email: 'nobody' }))).toBe(
      'invalid_identifier',
    );
    for (const emailVerified of [false, undefined]) {
      expect(await after({ email: first.value, emailVerified })).toEqual([[], 3]);
    }
  });

  test('tells a suspended one to contact support', async () => {
    const own = { externalId: randomUUID() };
    const { userId } = await keyloom.handOver(own);
    await keyloom.management.setUserStatus({ userId, body: { status: 'suspended' } });
    expect(refusalFor(await keyloom.handOver(own).catch((error) => error))).toMatchObject({
      status: 403,
      body: { code: 'user_suspended', message: expect.stringContaining('Contact support') },
    });
  });
});

test("requirePasskeyLogin admits one fresh passkey sign-in, and does not blame the caller for the key's role", async () => {
  const { session: byPassword, passkey } = await app.enrol();
  const session = await app.signInWithPasskey(passkey);
  const through = (server, given) => failureOf(server.requirePasskeyLogin(bearer(given)));
  const reader = serverFor(await withNewKey(app, { role: 'read' }));
  expect(await through(reader, session)).toBe('insufficient_scope');
  expect(await through(keyloom, byPassword)).toBe('403 insufficient_scope');
  expect((await keyloom.requirePasskeyLogin(bearer(session))).login.credential_id).toBe(passkey.id);
  expect(await through(keyloom, session)).toBe('409 token_reused');
});

describe('sessionStatus', () => {
  /** A backend whose way to Keyloom can be cut, and whose clock moves only when it is told to. */
  async function setUp() {
    let now = performance.now();
    jest.spyOn(performance, 'now').mockImplementation(() => now);
    const link = await Link.open(await freePort(), Number(new URL(app.target.url).port));
    const outages = [];
    const url = `http://127.0.0.1:${link.port}`;
    const start = () => serverFor(app, { url, onOutage: ({ code }) => outages.push(code) });
    const logIn = async (server) => {
      const { token, sessionId, userId } = await server.handOver({ externalId: randomUUID() });
      expect(await server.sessionStatus(sessionId)).toBe('pending');
      await app.finalize(token);
      expect(await server.sessionStatus(sessionId)).toBe('active');
      return { sessionId, userId };
    };
    return { link, outages, start, logIn, pass: (ms) => (now += ms) };
  }
  afterEach(() => jest.restoreAllMocks());

  test('remembers a status for three seconds, and an ending for good', async () => {
    const { link, start, logIn, pass } = await setUp();
    const server = start();
    const { sessionId, userId } = await logIn(server);
    await keyloom.management.revokeUserSessions({ userId });
    expect(await server.sessionStatus(sessionId)).toBe('active');
    pass(3001);
    expect(await server.sessionStatus(sessionId)).toBe('ended');
    await link.close();
    pass(3001);
    for (const id of [sessionId, undefined, ''])
      expect(await server.sessionStatus(id)).toBe('ended');
  });

  test('logs nobody out, and nobody in, while Keyloom is down, and says so once', async () => {
    const { link, outages, start, logIn, pass } = await setUp();
    const server = start();
    const { sessionId } = await logIn(server);
    const halfway = await server.handOver({ externalId: randomUUID() });
    await server.sessionStatus(halfway.sessionId);
    await link.close();
    pass(3001);
    expect(await server.sessionStatus(sessionId)).toBe('active');
    expect(await server.sessionStatus(halfway.sessionId)).toBe('pending');
    expect(outages).toEqual(['network']);
    const restarted = start();
    expect(await restarted.sessionStatus(sessionId, 'active')).toBe('active');
    expect(await restarted.sessionStatus(halfway.sessionId, 'pending')).toBe('pending');
    // Another replica has seen this one become active since.
    expect(await server.sessionStatus(halfway.sessionId, 'active')).toBe('active');
    expect(
      refusalFor(await server.handOver({ externalId: '7' }).catch((error) => error)).status,
    ).toBe(503);
  });

  test('does not wait for a Keyloom that says nothing', async () => {
    const silent = createServer(() => {}).listen(0, '127.0.0.1');
    await once(silent, 'listening');
    const url = `http://127.0.0.1:${silent.address().port}`;
    const server = serverFor(app, { url, timeoutMs: 3_600_000, onOutage: () => {} });
    expect(await server.sessionStatus('ses_1')).toBe('active');
    silent.close().closeAllConnections();
  });

  test('does not take a wrong key for an outage', async () => {
    const { id } = await app.signIn();
    const error = await serverFor(app, { key: 'wrong' })
      .sessionStatus(id)
      .catch((caught) => caught);
    expect([error.code, refusalFor(error)]).toEqual(['unauthorized', undefined]);
  });
});

describe('the management client', () => {
  test("carries an error's code, fields and request id", async () => {
    await expect(keyloom.management.createUser({ body: { colour: 'red' } })).rejects.toMatchObject({
      code: 'invalid_request',
      outcome: 'refused',
      status: 400,
      details: [{ field: 'colour' }],
      requestId: expect.any(String),
    });
  });

  test('keeps an id from leading to another route', async () => {
    const { management } = keyloom;
    const userId = await app.createUser();
    for (const sessionId of ['..', '.', '', undefined]) {
      expect(await failureOf(management.revokeUserSession({ userId, sessionId }))).toBe(
        'bad_request',
      );
    }
    expect(await failureOf(management.deleteUser({ userId: `x/../${userId}` }))).toBe('not_found');
    expect((await management.getUser({ userId })).user.id).toBe(userId);
  });
});

test('a webhook is verified by its secret or by the RSA key, and a changed one by neither', async () => {
  const own = await TestApp.create();
  const [server, receiver] = [serverFor(own), await subscribe(own, ['user.created'])];
  const rotation = { webhookId: receiver.webhook.id, body: { overlap_seconds: 600 } };
  const { secret } = (await server.management.rotateWebhookSecret(rotation)).webhook;
  const user_id = await own.createUser();
  const { raw, headers } = await eventually(() => {
    expect(receiver.requests).not.toEqual([]);
    return receiver.requests[0];
  });
  const wanted = { app_id: own.id, events: [{ type: 'user.created', payload: { user_id } }] };
  expect(verifyWebhook(raw, headers, secret)).toMatchObject(wanted);
  expect(
    verifyWebhook(Buffer.from(raw), new Headers(headers), receiver.webhook.secret),
  ).toMatchObject(wanted);
  expect(await server.verifyHook(raw, headers)).toMatchObject(wanted);

  const past = new Date(Date.now() - 600_000);
  const stale = {
    ...headers,
    'webhook-timestamp': String(Math.floor(past / 1000)),
    'webhook-signature': new Webhook(secret).sign(headers['webhook-id'], past, raw),
  };
  expect(() => verifyWebhook(raw, stale, secret)).toThrow('five minutes');
  expect(() => verifyWebhook(`${raw} `, headers, secret)).toThrow('missing or wrong');
  expect(() => verifyWebhook(raw, {}, secret)).toThrow('missing or wrong');
  expect(() => verifyWebhook(JSON.parse(raw), headers, secret)).toThrow('raw body');
  expect(() => verifyWebhook(raw, headers, undefined)).toThrow('whsec_');
  expect(await failureOf(server.verifyHook(`${raw} `, headers))).toBe('invalid_signature');
  expect(await failureOf(keyloom.verifyHook(raw, headers))).toBe('invalid_signature');
});
