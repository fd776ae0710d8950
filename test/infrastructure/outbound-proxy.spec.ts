import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer, getCACertificates, setDefaultCACertificates } from 'node:tls';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { SubjectAlternativeNameExtension } from '@peculiar/x509';
import { SignJWT } from 'jose';
import { OutboundClient } from '#libs/outbound';
import { proxySettingsOf, readEnvironment } from '#libs/settings';
import { issueCertificate } from '#test/certificates';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { createDatabase, freePort, launch, newFolder, newSecrets, runKeyloom } from '#test/launch';
import { logSoFar } from '#test/log';
import { startOnLoopback } from '#test/loopback-program';
import { startReceiver } from '#test/receiver';
import { email, phone, TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const PASSWORD = 'proxy-hunter2';
const BY_ADDRESS = { OUTBOUND_ALLOW: '127.0.0.1/32', OUTBOUND_VIA_PROXY: '127.0.0.1/32' };

describeWith(['tinyproxy'], 'requests through tinyproxy', () => {
  const usualRoots = getCACertificates();
  const clients = [];
  let tinyproxy, proxyUrl, ca, caFile;

  beforeAll(async () => {
    const [folder, port] = [newFolder(), await freePort()];
    const config = join(folder, 'tinyproxy.conf');
    writeFileSync(
      config,
      `Port ${port}\nListen 127.0.0.1\nTimeout 60\nLogLevel Connect\nBasicAuth keyloom ${PASSWORD}\n`,
    );
    tinyproxy = await startOnLoopback('tinyproxy', ['-d', '-c', config], [port]);
    proxyUrl = `http://keyloom:${PASSWORD}@127.0.0.1:${port}`;
    ca = await issueCertificate('CN=Test CA');
    caFile = join(folder, 'ca.pem');
    writeFileSync(caFile, ca.cert);
    setDefaultCACertificates([ca.cert]);
  });
  afterAll(async () => {
    setDefaultCACertificates(usualRoots);
    await Promise.all(clients.map((client) => client.onApplicationShutdown()));
    await tinyproxy?.stop();
  });

  /** A key and a certificate that has one name, and no address. */
  async function certify({ name = 'localhost', issuer = ca } = {}) {
    const extensions = [new SubjectAlternativeNameExtension([{ type: 'dns', value: name }])];
    const { key, cert } = await issueCertificate('CN=Server', { issuer, extensions });
    return { key, cert };
  }

  /** A receiver at `localhost`. */
  async function startServer({ isPlain, respond, ...identity } = {}) {
    const server = await startReceiver(respond, isPlain ? undefined : await certify(identity));
    const url = server.url.replace('127.0.0.1', 'localhost');
    return Object.assign(server, { url, port: new URL(url).port });
  }

  function get(url, variables, more) {
    const env = readEnvironment({ HTTPS_PROXY: proxyUrl, HTTP_PROXY: proxyUrl, ...variables });
    clients.push(new OutboundClient({ env, proxy: proxySettingsOf(env) }));
    return clients.at(-1).send({ method: 'GET', url, deadlineMs: 20_000, ...more });
  }

  const logged = ({ port }) =>
    tinyproxy.output.join('\n').match(new RegExp(`(CONNECT|GET) \\S+:${port}\\b\\S*`, 'g')) ?? [];

  /** What the proxy has been asked for this server. One more request shows that its log is complete. */
  async function askedFor(server) {
    const last = await startServer();
    await get(last.url, BY_ADDRESS);
    await eventually(() => expect(logged(last)).toHaveLength(1));
    return logged(server);
  }

  test.each([false, true])(
    'the proxy is given the checked address, and the server its name (plain HTTP: %s)',
    async (isPlain) => {
      const server = await startServer({ isPlain });
      expect((await get(`${server.url}//a?b=%2F`, BY_ADDRESS)).status).toBe(200);
      expect(server.requests[0].url).toMatchObject({
        pathname: `${new URL(server.url).pathname}//a`,
        search: '?b=%2F',
      });
      expect(await askedFor(server)).toEqual([`CONNECT 127.0.0.1:${server.port}`]);
      expect(server.requests[0].headers).toEqual({
        host: `localhost:${server.port}`,
        connection: 'keep-alive',
        'user-agent': 'Keyloom',
      });
    },
  );

  test('two names at one address are verified apart, and a slow one does not hold up the other', async () => {
    const held = Promise.withResolvers();
    const server = createSecureServer(
      { ...(await certify()), allowHTTP1: true },
      (request, response) => (request.url === '/slow' ? held.resolve(response) : response.end()),
    );
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const { port } = server.address();
    await get(`https://localhost:${port}`, BY_ADDRESS);
    const again = (url, deadlineMs) => clients.at(-1).send({ method: 'GET', url, deadlineMs });
    const refusesOther = () =>
      expect(again(`https://127.0.0.1:${port}`, 10_000)).rejects.toThrow('CERT_ALTNAME_INVALID');
    await refusesOther();

    const slow = again(`https://localhost:${port}/slow`, 30_000);
    const response = await held.promise;
    await refusesOther();
    response.end();
    expect((await slow).status).toBe(200);
    server.close();
  });

  // The guard would refuse 127.0.0.1, where the proxy and the server are, so Keyloom resolves nothing.
  const BY_NAME = { OUTBOUND_ALLOW: '::1/128', OUTBOUND_VIA_PROXY: 'localhost' };

  test('a name that is left to the proxy is tunnelled by name', async () => {
    const server = await startServer();
    expect((await get(server.url, BY_NAME)).status).toBe(200);
    expect(await askedFor(server)).toEqual([`CONNECT localhost:${server.port}`]);
  });

  test('of plain HTTP, only signed content such as a revocation list goes by name', async () => {
    const server = await startServer({ isPlain: true });
    const variables = { ...BY_NAME, OUTBOUND_ALLOW: '127.0.0.1/32' };
    await get(`${server.url}?code`, variables);
    await get(`${server.url}?list`, variables, { isSignedContent: true });
    expect(await askedFor(server)).toEqual([`GET ${server.url}?list`]);
    expect(server.requests.map(({ headers }) => headers['proxy-authorization'])).toEqual([
      undefined,
      undefined,
    ]);
  });

  test.each([BY_ADDRESS, BY_NAME])('with %j, TLS is verified end to end', async (variables) => {
    const misnamed = await startServer({ name: 'other.example' });
    const untrusted = await startServer({ issuer: await issueCertificate('CN=Stranger') });
    await expect(get(misnamed.url, variables)).rejects.toThrow('ERR_TLS_CERT_ALTNAME_INVALID');
    await expect(get(untrusted.url, variables)).rejects.toThrow('UNABLE_TO_VERIFY');
    expect([misnamed.requests, untrusted.requests]).toEqual([[], []]);
  });

  test('the connection to the proxy can have TLS of its own', async () => {
    const front = createServer(await certify(), (socket) =>
      pipeline(socket, connect(Number(new URL(proxyUrl).port), '127.0.0.1'), socket, () => {}),
    );
    await once(front.listen(0, '127.0.0.1').unref(), 'listening');
    const HTTPS_PROXY = `https://keyloom:${PASSWORD}@localhost:${front.address().port}`;
    const server = await startServer();
    expect((await get(server.url, { ...BY_ADDRESS, HTTPS_PROXY })).status).toBe(200);
    expect(await askedFor(server)).toEqual([`CONNECT 127.0.0.1:${server.port}`]);
    front.close();
  });

  test('the proxy is never asked for an address that the guard refuses', async () => {
    const server = await startServer();
    const byAddress = server.url.replace('localhost', '127.0.0.1');
    for (const url of [server.url, byAddress]) {
      await expect(get(url, { OUTBOUND_VIA_PROXY: '*,127.0.0.1' })).rejects.toThrow(
        'OUTBOUND_ALLOW',
      );
    }
    // These URLs pass, and it is the resolved address that must be refused.
    const plain = await startServer({ isPlain: true });
    const variables = { OUTBOUND_ALLOW: '::1/128', OUTBOUND_VIA_PROXY: '127.0.0.1' };
    for (const { url } of [server, plain]) await expect(get(url, variables)).rejects.toThrow();
    expect([await askedFor(server), logged(plain)]).toEqual([[], []]);
    expect([server.requests, plain.requests]).toEqual([[], []]);
  });

  test.each([
    { OUTBOUND_ALLOW: '127.0.0.1/32' },
    { ...BY_ADDRESS, no_proxy: 'localhost' },
    { ...BY_ADDRESS, NO_PROXY: '127.0.0.0/8' },
    { ...BY_ADDRESS, HTTPS_PROXY: '' },
  ])('with %j, a listed receiver is reached directly', async (variables) => {
    const server = await startServer();
    expect((await get(server.url, variables)).status).toBe(200);
    expect(await askedFor(server)).toEqual([]);
  });

  test('a proxy that refuses or is gone fails the request, which does not go round it', async () => {
    const server = await startServer();
    const through = (HTTPS_PROXY) => get(server.url, { ...BY_ADDRESS, HTTPS_PROXY });
    await expect(through(new URL(proxyUrl).origin)).rejects.toThrow(/^the proxy answered 407$/);
    await expect(through(proxyUrl.replace(PASSWORD, 'no'))).rejects.toThrow(
      /proxy answered 40[17]/,
    );
    await expect(through(`127.0.0.1:${await freePort()}`)).rejects.toThrow(
      'the connection through the proxy failed (ECONNREFUSED)',
    );
    expect(server.requests).toEqual([]);
  });

  test('hooks, Twilio, webhooks, discovery and the metadata all use it, and no log has its password', async () => {
    const servers = await Promise.all(Array.from({ length: 5 }, () => startServer()));
    const [hook, twilio, subscriber, provider, metadata] = servers;
    const keyloom = await launch(['start'], {
      ...newSecrets(),
      ...BY_ADDRESS,
      DATABASE_URL: await createDatabase(),
      https_proxy: proxyUrl,
      NODE_EXTRA_CA_CERTS: caFile,
      FIDO_MDS_SOURCE: metadata.url,
    });
    try {
      const app = await TestApp.create({ target: keyloom.target });
      const account = { account_sid: `AC${'0'.repeat(32)}`, auth_token: 'token', from: 'Bank' };
      await app.configure('delivery', {
        email: { hook_url: hook.url },
        sms: { twilio: { ...account, base_url: twilio.url } },
      });
      for (const channel_type of ['email', 'sms']) {
        await ok(app.manage('POST', 'config/login/otp', { channel_type }));
      }
      for (const identifier of [email(), phone('+14155550123')])
        await app.startCode({ identifier });
      const events = ['user.created'];
      await ok(app.manage('POST', 'config/webhooks', { url: subscriber.url, events }));
      await app.createUser();
      await app.configure('migration', { issuer: provider.url, audience: 'bank' });
      const idToken = new SignJWT({ iss: provider.url }).setProtectedHeader({ alg: 'ES256' });
      await app.front('POST', 'migration', { token: await idToken.sign(ca.keys.privateKey) });

      for (const server of servers) {
        await eventually(() => {
          expect(server.requests).not.toEqual([]);
          expect(logged(server)).toContain(`CONNECT 127.0.0.1:${server.port}`);
        });
      }
      expect((await logSoFar(keyloom)).join()).not.toContain(PASSWORD);
    } finally {
      await keyloom.stop();
    }
  }, 120_000);

  test('keyloom apply uses it only with NODE_USE_ENV_PROXY', async () => {
    const file = join(newFolder(), 'app.yaml');
    writeFileSync(file, 'app: { id: bank, name: Bank }\nprotection: { level: strict }\n');
    const asked = [];
    for (const NODE_USE_ENV_PROXY of ['0', '1']) {
      const server = await startServer({ respond: () => ({ status: 404 }) });
      const env = { HTTPS_PROXY: proxyUrl, NODE_USE_ENV_PROXY, NODE_EXTRA_CA_CERTS: caFile };
      const args = ['apply', file, '--url', server.url];
      const { stderr } = await runKeyloom(args, { ...newSecrets(), ...env });
      expect(stderr).toContain('answered 404');
      asked.push((await askedFor(server)).length > 0);
    }
    expect(asked).toEqual([false, true]);
  });

  test('doctor tries the proxy, and a malformed one stops the start', async () => {
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), DATA_DIR: newFolder() };
    const gone = `127.0.0.1:${await freePort()}`;
    const malformed = { ...env, HTTPS_PROXY: proxyUrl.replace('http', 'socks5') };
    const [tried, refused, started] = await Promise.all([
      runKeyloom(['doctor'], {
        ...env,
        HTTPS_PROXY: proxyUrl,
        HTTP_PROXY: `keyloom:${PASSWORD}@${gone}`,
        OUTBOUND_VIA_PROXY: '*',
      }),
      runKeyloom(['doctor'], malformed),
      runKeyloom(['start'], { ...malformed, PORT: String(await freePort()) }),
    ]);
    expect(tried.stdout).toContain(`OK    HTTPS_PROXY: ${new URL(proxyUrl).origin} accepts`);
    expect(tried.stdout).toContain(`FAIL  HTTP_PROXY: cannot connect to http://${gone}`);
    expect(tried.stdout).toContain('WARN  OUTBOUND_VIA_PROXY');
    expect(refused.stdout).toContain('FAIL  proxy: HTTPS_PROXY must be');
    expect(started).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('HTTPS_PROXY must'),
    });
    expect(JSON.stringify([tried, refused, started])).not.toContain(PASSWORD);
  }, 120_000);
});
