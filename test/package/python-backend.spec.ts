import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { TetheredProcess } from '#libs/local';
import { KeyloomServer, refusalFor } from '#libs/sdk';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { freePort } from '#test/launch';
import { defaultTarget } from '#test/target';
import { entry, TestApp } from '#test/test-app';
import { eventually, race, tally } from '#test/waiting';

const GUIDE = readFileSync('docs/start/http-guide.md', 'utf8');
const PAYMENT = 'payment:write';
const ORDER = { item: '2 × coffee beans', amount: '25.00 EUR' };

/** Stands between the backend and Keyloom, and can spoil the calls to some routes. */
async function startProxy(keyloomUrl) {
  const proxy = { calls: [], fault: undefined, spoiled: 0 };
  const server = createServer((incoming, outgoing) => {
    proxy.calls.push(incoming.url);
    const kind = proxy.fault?.routes.test(incoming.url) ? proxy.fault.kind : undefined;
    if (kind) proxy.spoiled += 1;
    if (kind === 'silent') return;
    if (kind === 'unreachable') return outgoing.destroy();
    if (kind === 'bad gateway') return outgoing.writeHead(502).end('<h1>Bad Gateway</h1>');
    const headers = { ...incoming.headers, host: new URL(keyloomUrl).host };
    if (kind === 'wrong key') headers.authorization = 'Bearer not-the-key';
    const onward = request(keyloomUrl + incoming.url, { method: incoming.method, headers });
    onward.on('error', () => outgoing.destroy());
    onward.on('response', (answer) => {
      if (kind === 'lost answer') answer.resume().on('end', () => outgoing.destroy());
      else answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    });
    incoming.pipe(onward);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(proxy, {
    url: `http://127.0.0.1:${server.address().port}`,
    spoil: (kind, routes = /./) => Object.assign(proxy, { fault: { kind, routes }, spoiled: 0 }),
    heal: () => Object.assign(proxy, { fault: undefined }),
    stop: () => server.close().closeAllConnections(),
  });
}

/** Talks to the backend with a cookie jar of its own. */
class Browser {
  constructor(url) {
    this.url = url;
  }

  async send(method, path, { body, token, key, headers: more } = {}) {
    const headers = {
      'content-type': 'application/json',
      ...(this.cookie && { cookie: this.cookie }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...(key && { 'idempotency-key': `"${key}"` }),
      ...more,
    };
    const payload = typeof body === 'string' ? body : JSON.stringify(body);
    const response = await fetch(this.url + path, { method, headers, body: payload });
    this.cookie = response.headers.get('set-cookie')?.split(';')[0] ?? this.cookie;
    const { status } = response;
    return { status, headers: Object.fromEntries(response.headers), body: await response.json() };
  }

  logIn(email, password = 'correct horse') {
    return this.send('POST', '/login', { body: { email, password } });
  }

  logInWithToken(token) {
    return this.send('POST', '/login/passkey', { token });
  }

  me() {
    return this.send('GET', '/me');
  }

  async payments() {
    return (await ok(this.me())).payments;
  }

  pay(token, { quantity = 2, key = randomUUID() } = {}) {
    return this.send('POST', '/pay', { body: { quantity }, token, key });
  }
}

const outcomeOf = ({ status, body }) => [status, body.code];

/** All of a refusal that the browser SDK reads. */
const onTheWire = ({ status, headers, body }) => ({
  status,
  challenge: headers['www-authenticate'],
  retryAfter: headers['retry-after'],
  body,
});

/** What a backend that uses the SDK would send for this call's failure. */
const sdkRefusal = (call) => call.catch((error) => onTheWire(refusalFor(error)));

describeWith(['curl'], 'the HTTP guide', () => {
  test('has shell blocks that run', async () => {
    const { url: KEYLOOM, key: MANAGEMENT_API_KEY } = defaultTarget();
    const blocks = [...GUIDE.matchAll(/```sh\n([^]*?)```/g)].map(([, block]) => block);
    // Other pages go on with `manage` and `USER_ID`.
    const script = [...blocks, 'echo; manage GET "/bank/users/$USER_ID"'].join('\n');
    const { stdout } = await promisify(execFile)('bash', ['-eo', 'pipefail', '-c', script], {
      env: { PATH: process.env.PATH, KEYLOOM, MANAGEMENT_API_KEY },
    });
    expect(stdout).toContain('{"status":"active"}');
    expect(stdout).toContain('"active":true');
    expect(JSON.parse(stdout.split('\n').at(-1)).user).toMatchObject({
      external_id: '42',
      identifiers: [{ value: 'ada@example.com' }],
    });
  });

  test("shows the SDK's own challenge", async () => {
    const [, status, challenge, json] =
      /```http\nHTTP\/1.1 (\d+).*\nWWW-Authenticate: (.*)\n[^]*?\n\n(.*)/.exec(GUIDE);
    const body = JSON.parse(json);
    const app = await TestApp.create();
    const headers = { authorization: `Bearer ${(await app.signIn()).accessToken}` };
    const sdk = new KeyloomServer({ ...app.target, appId: app.id });
    const expected = await sdkRefusal(sdk.requireStepUp(headers, 'transfer:write', body.metadata));
    expect({ status: Number(status), challenge, body }).toEqual(expected);
  });
});

describeWith(['python3'], 'the Python backend', () => {
  let app, sdk, proxy, backend, url;

  beforeAll(async () => {
    app = await TestApp.create({ level: 'strict', entries: [entry(PAYMENT)] });
    const wanted = { name: 'Python', role: 'backend' };
    const key = (await ok(app.manage('POST', 'management_keys', wanted))).management_key.secret;
    proxy = await startProxy(app.target.url);
    sdk = new KeyloomServer({ url: proxy.url, issuer: app.target.url, appId: app.id, key });
    const PORT = String(await freePort());
    url = `http://127.0.0.1:${PORT}`;
    const { PATH } = process.env;
    backend = new TetheredProcess({
      command: ['python3', 'examples/python-backend/backend.py'],
      env: { PATH, PORT, KEYLOOM_URL: proxy.url, KEYLOOM_APP: app.id, KEYLOOM_KEY: key },
      stopSignal: 'TERM',
    });
    await eventually(() => expect(backend.lastLines.join('\n')).toContain('The backend is at'));
  });
  afterEach(() => void proxy.heal());
  afterAll(async () => {
    await backend?.stop();
    proxy?.stop();
  });

  const newEmail = () => `${randomUUID()}@example.com`;

  /** A browser that is logged in with a password, and its Keyloom session. */
  async function logInWithPassword(email = newEmail()) {
    const browser = new Browser(url);
    const session = await app.finalize((await ok(browser.logIn(email))).token);
    return { browser, session, email };
  }

  /** The same, for a new customer who has added a passkey. */
  async function enrol() {
    const customer = await logInWithPassword();
    const passkey = new Authenticator();
    await ok(customer.session.register(passkey));
    return { ...customer, passkey };
  }

  async function logInWithPasskey(customer) {
    const browser = new Browser(url);
    const session = await app.signInWithPasskey(customer.passkey);
    await ok(browser.logInWithToken(session.accessToken));
    return { ...customer, browser, session };
  }

  /** Returns an access token that carries the customer's approval. */
  async function approve({ session, passkey }, metadata = ORDER) {
    await session.stepUp(PAYMENT, passkey, metadata);
    return session.accessToken;
  }

  const manageUser = ({ session }, method, path, body) =>
    ok(app.manage(method, `users/${session.userId}${path}`, body));
  const suspend = (customer) => manageUser(customer, 'PUT', '/status', { status: 'suspended' });

  describe('logging in', () => {
    test('a password login counts from when its page has signed in, until it logs out', async () => {
      const [browser, email] = [new Browser(url), newEmail()];
      const { token } = await ok(browser.logIn(email));
      expect((await browser.me()).status).toBe(401);
      const session = await app.finalize(token);
      expect(await ok(browser.me())).toEqual({ email, payments: [], sessionId: session.id });
      await ok(browser.send('POST', '/logout'));
      expect((await browser.me()).status).toBe(401);
      expect((await browser.logIn(email, 'wrong horse')).status).toBe(401);
    });

    test("a password session's token opens no passkey login, even after a step-up", async () => {
      const customer = await enrol();
      const browser = new Browser(url);
      for (const token of [customer.session.accessToken, await approve(customer)]) {
        expect(outcomeOf(await browser.logInWithToken(token))).toEqual([403, 'insufficient_scope']);
      }
      expect(browser.cookie).toBeUndefined();
    });

    test("a fresh passkey sign-in's token opens one, once", async () => {
      const { browser, session, email } = await logInWithPasskey(await enrol());
      expect(await ok(browser.me())).toMatchObject({ email, sessionId: session.id });
      const other = new Browser(url);
      const again = await other.logInWithToken(session.accessToken);
      expect([outcomeOf(again), other.cookie]).toEqual([[409, 'token_reused'], undefined]);
    });

    test('a passkey of a user whom the backend does not know opens none', async () => {
      const { accessToken } = await app.signInWithPasskey((await app.enrol()).passkey);
      expect((await new Browser(url).logInWithToken(accessToken)).status).toBe(403);
    });

    test('a suspended user is told to contact support, and gets no session', async () => {
      const customer = await logInWithPassword();
      await suspend(customer);
      const browser = new Browser(url);
      const refused = await browser.logIn(customer.email);
      expect([refused.body.message, browser.cookie]).toEqual([
        expect.stringContaining('Contact support'),
        undefined,
      ]);
      const { user } = await manageUser(customer, 'GET', '');
      const expected = await sdkRefusal(sdk.handOver({ externalId: user.external_id }));
      expect(onTheWire(refused)).toEqual(expected);
    });
  });

  describe('a session', () => {
    async function removePasskey(customer) {
      const { credentials } = await manageUser(customer, 'GET', '/passkeys');
      await manageUser(customer, 'DELETE', `/passkeys/${credentials[0].credential_id}`);
    }

    test.each([
      ["the user's sessions are ended", (customer) => manageUser(customer, 'DELETE', '/sessions')],
      ['its passkey is removed', removePasskey],
      ['the user is suspended', suspend],
      ['the user is erased', (customer) => manageUser(customer, 'DELETE', '')],
    ])('is logged out within five seconds when %s', async (_when, end) => {
      const customer = await logInWithPasskey(await enrol());
      await ok(customer.browser.me());
      await end(customer);
      await eventually(async () => expect((await customer.browser.me()).status).toBe(401), 5000);
    });

    test('is asked about at most once in three seconds', async () => {
      const { browser, session } = await logInWithPassword();
      const startedAt = Date.now();
      await race(20, () => ok(browser.me()));
      const asked = proxy.calls.filter((path) => path.endsWith(session.id));
      expect(asked.length).toBeLessThanOrEqual(1 + (Date.now() - startedAt) / 3000);
    });
  });

  describe.each(['unreachable', 'bad gateway'])('while Keyloom is down (%s)', (kind) => {
    test('there is no half login', async () => {
      const { email, passkey } = await enrol();
      const { accessToken } = await app.signInWithPasskey(passkey);
      const [browser, pending] = [new Browser(url), new Browser(url)];
      await ok(pending.logIn(email));
      proxy.spoil(kind);
      const expected = await sdkRefusal(sdk.handOver({ externalId: 'anyone' }));
      expect(expected.status).toBe(503);
      expect(onTheWire(await browser.logIn(email))).toEqual(expected);
      expect(onTheWire(await browser.logInWithToken(accessToken))).toEqual(expected);
      expect(browser.cookie).toBeUndefined();
      expect((await pending.me()).status).toBe(401);
    });
  });

  test.each(['unreachable', 'bad gateway', 'silent'])(
    'nobody is logged out while Keyloom is down (%s), and an ending shows afterwards',
    async (kind) => {
      const customer = await logInWithPassword();
      await ok(customer.browser.me());
      proxy.spoil(kind);
      const statuses = new Set();
      await eventually(async () => {
        statuses.add((await customer.browser.me()).status);
        expect(proxy.spoiled).toBeGreaterThan(0);
      });
      expect([...statuses]).toEqual([200]);
      await manageUser(customer, 'DELETE', '/sessions');
      proxy.heal();
      await eventually(async () => expect((await customer.browser.me()).status).toBe(401));
    },
  );

  describe('paying', () => {
    test("the challenge is the SDK's, and answering it pays", async () => {
      const customer = await enrol();
      const { browser, session } = customer;
      const key = randomUUID();
      const challenge = await browser.pay(session.accessToken, { key });
      const headers = { authorization: `Bearer ${session.accessToken}` };
      const expected = await sdkRefusal(sdk.requireStepUp(headers, PAYMENT, ORDER));
      expect(expected.body).toMatchObject({ code: 'step_up_required', metadata: ORDER });
      expect(onTheWire(challenge)).toEqual(expected);

      const approval = await approve(customer, challenge.body.metadata);
      expect(await ok(browser.pay(approval, { key }))).toEqual({ message: 'You paid 25.00 EUR.' });
      expect(await browser.payments()).toEqual([ORDER]);
    });

    test("another user's approval is refused and not spent", async () => {
      const [victim, stranger] = [await enrol(), await enrol()];
      const approval = await approve(stranger);
      expect(outcomeOf(await victim.browser.pay(approval))).toEqual([403, 'token_mismatch']);
      expect(await victim.browser.payments()).toEqual([]);
      await ok(stranger.browser.pay(approval));
    });

    test('a changed amount and a replayed approval are refused', async () => {
      const customer = await enrol();
      const { browser } = customer;
      const approval = await approve(customer);
      const changed = await browser.pay(approval, { quantity: 90 });
      expect(outcomeOf(changed)).toEqual([400, 'token_mismatch']);
      await ok(browser.pay(approval));
      expect(outcomeOf(await browser.pay(approval))).toEqual([409, 'token_reused']);
      expect(await browser.payments()).toEqual([ORDER]);
    });

    test('a retry with the same key charges once, and needs no second approval', async () => {
      const customer = await enrol();
      const { browser, session } = customer;
      const [unapproved, key] = [session.accessToken, randomUUID()];
      await ok(browser.pay(await approve(customer), { key }));
      expect((await ok(browser.pay(unapproved, { key }))).message).toContain('charged once');
      expect(await browser.payments()).toEqual([ORDER]);
    });

    test('tries that race with one key charge once, even with several approvals', async () => {
      const first = await enrol();
      const devices = [first, await logInWithPasskey(first)];
      const approvals = await Promise.all(devices.map((device) => approve(device)));
      const key = randomUUID();
      const answers = await race(10, (n) => devices[n % 2].browser.pay(approvals[n % 2], { key }));
      expect(tally(answers)).toEqual({ 200: 10 });
      expect(answers.filter(({ body }) => body.message.startsWith('You paid'))).toHaveLength(1);
      expect(await first.browser.payments()).toEqual([ORDER]);
    });

    test('a 503 has charged nothing, even if Keyloom spent the approval', async () => {
      const customer = await enrol();
      const { browser } = customer;
      const [approval, key] = [await approve(customer), randomUUID()];
      proxy.spoil('lost answer', /grants\/redeem/);
      expect(outcomeOf(await browser.pay(approval, { key }))).toEqual([503, 'unavailable']);
      expect(await browser.payments()).toEqual([]);
      proxy.heal();
      await ok(browser.pay(await approve(customer), { key }));
      expect(await browser.payments()).toEqual([ORDER]);
    });
  });

  describe('whose fault an error is', () => {
    test("a customer's dead, malformed or missing token gets the SDK's 401", async () => {
      const customer = await enrol();
      const ended = await app.signInWithPasskey(customer.passkey);
      const dead = await approve({ ...customer, session: ended });
      await manageUser(customer, 'DELETE', `/sessions/${ended.id}`);
      for (const token of [dead, 'no.such.token', '!', 'a'.repeat(20_000), undefined]) {
        const headers = token ? { authorization: `Bearer ${token}` } : {};
        const expected = await sdkRefusal(sdk.requireStepUp(headers, PAYMENT, ORDER));
        const challenge = token ? 'Bearer error="invalid_token"' : 'Bearer';
        expect(expected).toMatchObject({ status: 401, challenge });
        expect(onTheWire(await customer.browser.pay(token))).toEqual(expected);
        expect(onTheWire(await new Browser(url).logInWithToken(token))).toEqual(expected);
      }
    });

    test("the backend's wrong key gets a 500 at each of its calls, and logs nobody out", async () => {
      const customer = await enrol();
      const { browser, email, passkey } = customer;
      const approval = await approve(customer);
      const { accessToken } = await app.signInWithPasskey(passkey);
      for (const [routes, attempt] of [
        [/sessions\//, () => browser.me()],
        [/hand_overs/, () => browser.logIn(email)],
        [/logins\/redeem/, () => browser.logInWithToken(accessToken)],
        [/introspect/, () => browser.pay(approval)],
        [/grants\/redeem/, () => browser.pay(approval)],
      ]) {
        proxy.spoil('wrong key', routes);
        const { status, headers } = await attempt();
        expect([routes, status, headers['www-authenticate']]).toEqual([routes, 500, undefined]);
      }
      proxy.heal();
      expect(await browser.payments()).toEqual([]);
    });

    test('bad input gets a 4xx', async () => {
      const { browser, session } = await logInWithPassword();
      const asCustomer = { token: session.accessToken, key: randomUUID() };
      const emails = [undefined, 7, 'ada', 'a@b@c.de', 'a\0@b.de', '\ud800@b.de'];
      const quantities = [undefined, 0, 100, 1.5, '2', true, [2]];
      const asForm = { headers: { 'content-type': 'text/plain' } };
      for (const [status, method, path, options] of [
        ...['{', '[]', 'null', '['.repeat(5000)].map((body) => [400, 'POST', '/login', { body }]),
        ...emails.map((email) => [400, 'POST', '/login', { body: { email, password: 'x' } }]),
        [400, 'POST', '/login', { body: { email: `${'a'.repeat(400)}@b.de`, password: 'x' } }],
        [400, 'POST', '/login', { body: { email: newEmail(), password: 7 } }],
        [413, 'POST', '/login', { body: ' '.repeat(10_001) }],
        [415, 'POST', '/login', { ...asForm, body: { email: newEmail(), password: 'x' } }],
        ...quantities.map((quantity) => [
          400,
          'POST',
          '/pay',
          { ...asCustomer, body: { quantity } },
        ]),
        [400, 'POST', '/pay', { token: session.accessToken, body: { quantity: 2 } }],
        [401, 'GET', '/me', { headers: { cookie: 'shop=unknown' } }],
        [404, 'GET', '/pay'],
        [404, 'DELETE', '/me'],
      ]) {
        const answer = await browser.send(method, path, options);
        expect([path, options, answer.status]).toEqual([path, options, status]);
      }
    });
  });
});
