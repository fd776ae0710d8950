import { beforeAll, expect, test } from '@jest/globals';
import { ORIGIN } from '#test/authenticator';
import { ok, send } from '#test/http';
import { TestApp } from '#test/test-app';

let app;
beforeAll(async () => (app = await TestApp.create()));

test.each([undefined, 'Bearer ', 'Bearer wrong', 'Basic YTpi'])(
  'the management API refuses the authorization %j, and hides which apps exist',
  async (authorization) => {
    const paths = ['', `/${app.id}/users`, `/${app.id}/config/passkey`, '/nope/users'];
    for (const path of [...paths.map((each) => `/v2/session/apps${each}`), '/%762/session/apps']) {
      const answer = await send('GET', app.target.url + path, { headers: { authorization } });
      expect(answer).toBeRefused(401, 'unauthorized');
    }
  },
);

test('an error names its HTTP class and its request', async () => {
  const { body, headers } = await app.manage('POST', 'users', { nope: 1 });
  expect(body).toEqual({
    code: 'invalid_request',
    message: 'nope is not a known field',
    type: 'bad_request',
    status: 'bad_request',
    request_id: headers['x-request-id'],
    details: [{ field: 'nope', message: 'is not a known field' }],
  });
});

test.each(['/nope', '/apps/nope/.well-known/jwks.json', '/apps/NO_LABEL/.well-known/jwks.json'])(
  '%s is a JSON 404',
  async (path) => expect(await send('GET', app.target.url + path)).toBeRefused(404, 'not_found'),
);

test.each([
  ['broken JSON', '{"external_id": hunter2', /^The body is not valid JSON[^2]*$/],
  ['an array', '[]', /must be an object/],
  ['17 levels', `{"profile":${'{"a":'.repeat(16)}1${'}'.repeat(17)}`, /deeper than 16/],
  ['Latin-1', Buffer.from('{"external_id":"Zoë"}', 'latin1'), /UTF-8/],
  ['UTF-16', Buffer.from('{"external_id":"a"}', 'utf16le'), /UTF-8/],
])('a body of %s is refused with the cause', async (_name, body, cause) => {
  expect(await app.manage('POST', 'users', body)).toBeRefused(400, 'invalid_request', cause);
});

test('a byte-order mark, 16 levels and brackets inside strings are fine', async () => {
  const body = `\ufeff{"profile":${'{"a":'.repeat(15)}"\\"${'['.repeat(40)}"${'}'.repeat(16)}\r\n`;
  expect((await app.manage('POST', 'users', body)).status).toBe(201);
});

test('a body over 256 KiB is refused, naming the limit', async () => {
  const answer = await app.manage('POST', 'users', { external_id: 'x'.repeat(256 * 1024) });
  expect(answer).toBeRefused(413, 'payload_too_large', /262144/);
});

test('a form post is refused, naming the content type', async () => {
  const answer = await app.front('POST', 'login/finalize', 'a=1', { 'content-type': 'text/plain' });
  expect(answer).toBeRefused(400, 'bad_request', /application\/json/);
});

test('a malformed URL is a JSON 400', async () => {
  expect((await app.manage('GET', 'users/%E0%A4%A')).body.type).toBe('bad_request');
});

test('frontend bodies ignore unknown fields', async () => {
  const session = await app.signIn();
  expect((await session.beginRegistration({ dispatch_id: 'x', constructor: 1 })).status).toBe(200);
});

test("the host's first label can name the app", async () => {
  const headers = { host: `${app.id}.auth.example.com` };
  const begun = await ok(
    send('POST', `${app.target.url}/v1/session/login/passkey/begin`, { headers }),
  );
  expect(begun.public_key.rpId).toBe('example.com');
  expect(await ok(send('GET', `${app.target.url}/.well-known/jwks.json`, { headers }))).toEqual(
    await ok(send('GET', `${app.target.url}/apps/${app.id}/.well-known/jwks.json`)),
  );
});

test("CORS admits the app's origins with credentials, on errors too, and no others", async () => {
  const asking = { 'access-control-request-headers': 'dpop,x-device-id' };
  const preflight = await app.front('OPTIONS', 'me/passkeys/abc', undefined, {
    origin: ORIGIN,
    ...asking,
  });
  expect(preflight.status).toBe(204);
  expect(preflight.headers).toMatchObject({
    'access-control-allow-origin': ORIGIN,
    'access-control-allow-credentials': 'true',
    'access-control-allow-headers': 'dpop,x-device-id',
    'access-control-allow-methods': expect.stringContaining('PATCH'),
  });
  const refused = await app.front('POST', 'refresh', undefined, { origin: ORIGIN });
  expect(refused.headers['access-control-expose-headers']).toContain('X-Refresh-Token-Expires-At');
  const foreign = await app.front('OPTIONS', 'refresh', undefined, {
    origin: 'https://evil.example',
  });
  expect(foreign.headers).not.toHaveProperty('access-control-allow-origin');
});

test.each(['healthz', 'readyz'])('/%s answers', async (path) => {
  expect((await send('GET', `${app.target.url}/${path}`)).status).toBe(200);
});
