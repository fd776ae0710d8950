import { afterAll, beforeAll, expect, test } from '@jest/globals';
import * as fc from 'fast-check';
import { Authenticator } from '#test/authenticator';
import { ok, send } from '#test/http';
import { createDatabase, launch, newSecrets } from '#test/launch';
import { logSoFar } from '#test/log';
import { inlined, OPERATIONS } from '#test/openapi';
import { subscribe } from '#test/receiver';
import { TestApp } from '#test/test-app';
import { race, tally } from '#test/waiting';

let keyloom;
beforeAll(async () => {
  const limits = { RATE_LIMITS: 'off', NODE_OPTIONS: '--max-old-space-size=192' };
  keyloom = await launch(['start'], {
    ...newSecrets(),
    DATABASE_URL: await createDatabase(),
    ...limits,
  });
});
afterAll(() => keyloom.stop());

// No generated text is a URL, so nothing here makes Keyloom call out.
const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 20 }),
  fc.constantFrom(
    '',
    ' ',
    '\0',
    '\ud800',
    "'--",
    '../..',
    'a.b.c',
    'e30.e30.',
    '__proto__',
    'x'.repeat(5000),
  ),
);
const anything = fc.oneof(
  text,
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(-1, 1e308, 2 ** 53, 0.5, [[]], { toString: 1 }),
);

/** Values of about the right shape, so that they get past the first check. */
function near(schema) {
  if (schema.enum) return fc.oneof(fc.constantFrom(...schema.enum), anything);
  if (schema.items) return fc.oneof(fc.array(near(schema.items), { maxLength: 2 }), anything);
  if (!schema.properties)
    return schema.type === 'string' ? fc.oneof({ arbitrary: text, weight: 4 }, anything) : anything;
  const fields = Object.fromEntries(
    Object.entries(schema.properties).map(([name, field]) => [name, near(field)]),
  );
  return fc.record(fields, { requiredKeys: schema.required ?? [] });
}

const headerText = fc.oneof(
  fc.string({ maxLength: 40 }),
  fc.constantFrom('e30.e30.e30', 'eyJhbGciOiJFUzI1NiJ9.e30.AA', 'é'),
);
const ODD_HEADERS = [
  'cookie',
  'dpop',
  'origin',
  'traceparent',
  'user-agent',
  'x-forwarded-for',
  'x-request-id',
  'content-type',
];
const oddHeaders = fc.dictionary(fc.constantFrom(...ODD_HEADERS), headerText, { maxKeys: 2 });
const escape = (value) => encodeURIComponent(value.toWellFormed());

test.each(OPERATIONS.map((operation) => [operation.method, operation.path, operation]))(
  '%s %s gives no 5xx, and accepts nothing malformed',
  async (method, path, { requestBody, parameters, security }) => {
    const app = await TestApp.create({ target: keyloom.target });
    const { session, passkey, userId } = await app.enrol();
    const hook = path.includes('{webhookId}') && (await subscribe(app, ['user.deleted']));
    const known = {
      appId: app.id,
      userId,
      sessionId: session.id,
      credentialId: passkey.id,
      webhookId: hook.webhook?.id,
    };
    const [scheme] = Object.keys(security[0] ?? {});
    const credentialFor = (token) =>
      ({
        managementKey: { authorization: `Bearer ${token ?? app.target.key}` },
        accessToken: { authorization: `Bearer ${token ?? session.accessToken}` },
        refreshToken: { 'x-refresh-token': token ?? session.refreshToken },
        verificationToken: { 'x-verification-token': token ?? '' },
      })[scheme];
    const call = ({ body, token, headers, id = 'x', query = {} }) => {
      const filled = path.replace(/\{(\w+)\}/g, (_all, name) =>
        name !== 'appId' && id !== 'x' ? escape(`x${id}`) : (known[name] ?? id),
      );
      const search = Object.entries(query)
        .map(([name, value]) => `${name}=${escape(value)}`)
        .join('&');
      return send(method, `${app.target.url}${filled}?${search}`, {
        body,
        headers: { ...credentialFor(token), ...headers },
      });
    };
    const expectRefused = async (request) =>
      expect(String((await call(request)).status)).toMatch(/^4/);
    const check = (arbitrary, predicate, numRuns) =>
      fc.assert(fc.asyncProperty(arbitrary, predicate), { seed: 7, numRuns });

    if (scheme) await check(headerText, (token) => expectRefused({ token, body: {} }), 5);
    const schema = requestBody && inlined(requestBody.content['application/json'].schema);
    if (schema)
      for (const body of ['{"a":', '[1]', '"text"', Buffer.of(0xff)]) await expectRefused({ body });
    for (const [name, { type }] of Object.entries(schema?.properties ?? {})) {
      await expectRefused({ body: { [name]: type === 'boolean' ? 'yes' : true } });
    }

    const inQuery = parameters
      .filter((each) => each.in === 'query')
      .map(({ name }) => [name, text]);
    const request = fc.record({
      body: schema ? near(schema).map((body) => JSON.stringify(body)) : fc.constant(undefined),
      query: fc.record(Object.fromEntries(inQuery), { requiredKeys: [] }),
      id: fc.oneof({ arbitrary: fc.constant('x'), weight: 3 }, text),
      headers: oddHeaders,
    });
    await check(request, async (given) => expect((await call(given)).status).toBeLessThan(500), 25);
  },
);

const mutation = fc.record({
  at: fc.nat(),
  bit: fc.nat(7),
  kind: fc.constantFrom('flip', 'flip', 'cut', 'insert'),
});

function mutate(encoded, { at, bit, kind }) {
  const bytes = [...Buffer.from(encoded, 'base64url')];
  const index = at % bytes.length;
  if (kind === 'flip') bytes[index] ^= 1 << bit;
  else if (kind === 'cut') bytes.length = index;
  // The CBOR heads of very long arrays, maps and strings.
  else bytes.splice(index, 0, [0x9b, 0xbb, 0x5b, 0x9f][bit % 4], 0x7f, 0xff);
  return Buffer.from(bytes).toString('base64url');
}

/** Nothing signs the format's name, and an unknown format counts as no attestation. */
function renamesFormat(encoded, { at, kind }) {
  const bytes = Buffer.from(encoded, 'base64url');
  const [start, index] = [bytes.indexOf('packed'), at % bytes.length];
  return kind === 'flip' && start >= 0 && index >= start && index < start + 'packed'.length;
}

async function expectEveryMutationRefused(response, fields, submit, status) {
  const isRefused = fc.asyncProperty(
    fc.constantFrom(...fields),
    mutation,
    async (field, change) => {
      const mutated = mutate(response[field], change);
      fc.pre(!renamesFormat(response[field], change));
      expect((await submit({ ...response, [field]: mutated })).status).toBe(status);
    },
  );
  await fc.assert(isRefused, { seed: 11, numRuns: 300 });
  expect((await submit(response)).status).toBe(200);
}

test('no mutation of an attestation or of an assertion is accepted', async () => {
  const app = await TestApp.create({ target: keyloom.target });
  // Ed25519 signatures have one encoding, so every byte of a self-attestation counts.
  const [session, passkey] = [await app.signIn(), new Authenticator({ algorithm: 'Ed25519' })];
  const { attestation, ...registration } = await session.prepareRegistration(passkey, {
    format: 'packed',
  });
  const register = (response) =>
    session.finishRegistration({ ...registration, attestation: { ...attestation, response } });
  await expectEveryMutationRefused(
    attestation.response,
    ['attestationObject', 'clientDataJSON'],
    register,
    400,
  );

  const { assertion, ...login } = await app.prepareLogin(passkey);
  const finish = (response) => app.finishLogin({ ...login, assertion: { ...assertion, response } });
  await expectEveryMutationRefused(
    assertion.response,
    ['authenticatorData', 'clientDataJSON', 'signature'],
    finish,
    401,
  );
});

test('floods of oversized and over-deep input are refused, under a heap of 192 MB', async () => {
  const app = await TestApp.create({ target: keyloom.target });
  const session = await app.signIn();
  const body = await session.prepareRegistration(new Authenticator());
  body.attestation.response.attestationObject = Buffer.alloc(150_000, 0x81).toString('base64url');
  for (let round = 0; round < 5; round++) {
    const post = (payload) => race(40, () => app.front('POST', 'login/finalize', payload));
    expect(tally(await post('['.repeat(250_000)))).toEqual({ bad_request: 40 });
    expect(tally(await post(`"${'x'.repeat(270_000)}"`))).toEqual({ payload_too_large: 40 });
    expect(tally(await race(5, () => session.finishRegistration(body)))).toEqual({
      passkey_registration_failed: 5,
    });
  }
  await ok(session.register(new Authenticator()));
  expect([
    keyloom.child.hasExited,
    (await logSoFar(keyloom)).filter((line) => /"level":"(error|fatal)"/.test(line)),
  ]).toEqual([false, []]);
});
