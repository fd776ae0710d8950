import { randomBytes, randomUUID } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { Authenticator } from '#test/authenticator';
import { ok, send } from '#test/http';
import { LOGO, pngOf } from '#test/logo';
import { email, phone, TestApp, TRANSFER } from '#test/test-app';
import { eventually } from '#test/waiting';

const url = 'https://login.example.com';
const onPages = { clientData: { origin: url } };
const dataUrl = (type, bytes) =>
  `data:image/${type};base64,${Buffer.from(bytes).toString('base64')}`;

async function appWithPages(pages) {
  const app = await TestApp.create();
  await app.configure('pages', { url, ...pages });
  return app;
}

test('the settings are read back as they were written, with their defaults', async () => {
  const app = await appWithPages({ url: 'https://Login.example.com/' });
  const read = async () => (await ok(app.manage('GET', 'config/pages'))).config;
  expect(await read()).toEqual({ url, return_urls: [], default_locale: 'en' });

  const all = {
    url,
    accent: '#0b5cad',
    logo: LOGO,
    return_urls: ['https://example.com/home?tab=security'],
    default_locale: 'pt-BR',
  };
  for (const support_url of ['https://example.com/help', 'mailto:a@example.com', 'tel:+4930123']) {
    await app.configure('pages', { ...all, support_url });
    expect(await read()).toEqual({ ...all, support_url });
  }
  await ok(app.manage('DELETE', 'config/pages'));
  expect(await read()).toBeNull();
});

test('a wrong field is refused by name', async () => {
  const app = await TestApp.create();
  const svg = '<svg xmlns="http://www.w3.org/2000/svg"/>';
  for (const [field, value, message] of [
    ['url', 'https://login.example.com/auth', /no path/],
    ['url', 'http://login.example.com', /HTTPS/],
    ['url', 'https://notexample.com', /rp_id example.com/],
    ['accent', 'red; background: url(//a.example)', /colour/],
    ['logo', dataUrl('svg+xml', svg), /SVG/],
    ['logo', dataUrl('png', svg), /whole PNG/],
    ['logo', LOGO.replace('png', 'jpeg'), /whole JPEG/],
    ['logo', LOGO.slice(0, 100), /whole PNG/],
    ['logo', pngOf(140, () => [...randomBytes(4)]), /64 KiB/],
    ['logo', 'https://example.com/logo.png', /data URL/],
    ['support_url', 'javascript:alert(1)', /mailto/],
    ['return_urls', ['javascript:alert(1)'], /item 0/],
    ['return_urls', ['https://example.com@a.example/'], /item 0/],
    ['default_locale', '"><', /language tag/],
  ]) {
    const { status, body } = await app.manage('PUT', 'config/pages', { url, [field]: value });
    expect([status, body.details]).toEqual([
      400,
      [{ field, message: expect.stringMatching(message) }],
    ]);
  }
});

test('passkey settings that the pages cannot use bring a warning', async () => {
  const app = await appWithPages();
  const other = { rp_id: 'example.org', allowed_origins: ['https://example.org'] };
  expect((await app.setPasskeySettings(other)).warnings).toEqual([
    expect.stringMatching(/stop working on the pages.*login.example.com/),
  ]);
  expect((await app.setPasskeySettings({ ...other, related_origins: [url] })).warnings).toEqual([]);

  expect((await app.configure('pages', {})).warnings).toEqual([
    expect.stringMatching(/cannot add or use a passkey: url is needed, because PUBLIC_URL/),
  ]);

  const bare = await TestApp.bare();
  expect((await bare.configure('pages', { url })).warnings).toEqual([
    expect.stringMatching(/until config\/passkey/),
  ]);
});

test('the audit trail shows that the logo changed, and does not repeat it', async () => {
  const app = await appWithPages({ logo: LOGO });
  await app.configure('pages', { url, logo: pngOf(1, () => [0, 0, 0, 0]) });
  const { before, after } = await eventually(async () => {
    const { events } = await ok(app.manage('GET', 'audit'));
    const change = events.find(({ section, before }) => section === 'pages' && before);
    expect(change).toBeDefined();
    return change;
  });
  expect(after.logo).toMatch(/^an image with the fingerprint \S{12}$/);
  expect(after.logo).not.toBe(before.logo);
});

test("the pages' origin may run ceremonies only while they are on", async () => {
  const app = await appWithPages();
  const session = await app.signIn();
  const passkey = new Authenticator();
  await ok(session.register(passkey, onPages));
  await app.signInWithPasskey(passkey, onPages);
  const challenge = await ok(session.requestStepUp(TRANSFER));
  const approved = await ok(session.answerStep(challenge, passkey, onPages));
  expect((await session.refresh(approved.challenge_token)).scope).toContain(TRANSFER);

  const unfinished = await ok(app.tryPasskey(passkey, onPages));
  await ok(app.manage('DELETE', 'config/pages'));
  expect(await app.tryFinalize(unfinished.challenge_token)).toBeRefused(
    400,
    'invalid_challenge_token',
    /origin/,
  );
  expect((await app.tryPasskey(passkey, onPages)).status).toBe(401);
});

test("the pages' origin passes CORS and DPoP, and cannot use the refresh cookie", async () => {
  const app = await appWithPages();
  const { privateKey, publicKey } = await generateKeyPair('ES256');
  const htu = `${url}/apps/${app.id}/v1/session/login/finalize`;
  const dpop = await new SignJWT({ jti: randomUUID(), htm: 'POST', htu })
    .setIssuedAt()
    .setProtectedHeader({ typ: 'dpop+jwt', alg: 'ES256', jwk: await exportJWK(publicKey) })
    .sign(privateKey);
  const finalize = async () =>
    app.tryFinalize(await app.loginToken(await app.createUser()), { dpop, origin: url });
  const allowed = await finalize();
  expect([allowed.status, allowed.headers['access-control-allow-origin']]).toEqual([200, url]);

  const cookie = `__Host-refresh_${app.id}=${(await app.signIn()).refreshToken}`;
  const refresh = (origin) => app.front('POST', 'refresh', undefined, { cookie, origin });
  expect(await refresh(url)).toBeRefused(401, 'unauthorized');
  await ok(refresh('https://example.com'));

  await ok(app.manage('DELETE', 'config/pages'));
  const refused = await finalize();
  expect(refused).toBeRefused(400, 'invalid_dpop_proof');
  expect(refused.headers['access-control-allow-origin']).toBeUndefined();
});

test('the list of sessions says whose they are, only while the pages are on', async () => {
  const app = await appWithPages();
  const address = email();
  const userId = await app.createUser({ identifiers: [phone('+14155550142'), address] });
  const session = await app.signIn(userId);
  const account = async () => (await ok(session.call('GET', 'me/list'))).account;
  expect(await account()).toEqual({ name: address.value });
  await ok(app.manage('DELETE', 'config/pages'));
  expect(await account()).toBeUndefined();
});

test('the pages are served only while they are on, and are neither cached nor framed', async () => {
  const app = await TestApp.create();
  const get = (path) => send('GET', `${app.target.url}/apps/${app.id}/pages/${path}`);
  const paths = ['account', 'recover', 'not-me', 'assets/main.js', 'assets/main.css'];
  for (const path of paths) expect(await get(path)).toBeRefused(404, 'not_found', /config\/pages/);

  await app.configure('pages', { url });
  for (const path of paths) {
    const { status, headers } = await get(path);
    expect([status, headers]).toMatchObject([
      200,
      {
        'content-security-policy': expect.stringMatching(
          /^default-src 'none'.*frame-ancestors 'none'/,
        ),
        'cache-control': 'no-store',
        'referrer-policy': 'no-referrer',
      },
    ]);
  }
  for (const path of ['sign-in', 'constructor', 'assets/..%2F..%2Fconsole%2Fweb%2Fmain.js']) {
    expect(await get(path)).toBeRefused(404, 'not_found');
  }
});
