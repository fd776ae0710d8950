import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, get, type IncomingMessage, type RequestOptions } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterEach, beforeEach, describe, expect, test } from '@jest/globals';
import { prepareGateway } from '#libs/local';
import { readEnvironment } from '#libs/settings';
import {
  type DeployedGateway,
  type GatewayContainer,
  startDeployedGateway,
} from '#test/deployed-gateway';
import { describeWith } from '#test/describe-with';
import { type DnsServer, startDnsServer } from '#test/dns-server';
import { freePort, newFolder } from '#test/launch';
import { SERVICES } from '#test/manifests';
import { eventually, race } from '#test/waiting';

const START = ['sh', '/etc/keyloom/start.sh'];
const NGINX_ALONE = [
  'nginx',
  '-p',
  '/tmp',
  '-c',
  '/etc/keyloom/nginx.conf',
  '-e',
  'stderr',
  '-g',
  'daemon off;',
];
const ROUTE = '/v1/session/refresh';
const [PROXY, STRANGER] = ['127.0.0.1', '127.0.0.9'];
const WITHIN_SECONDS_MS = 8000;

interface Answer {
  status?: number;
  body: Record<string, string>;
}

let cleanup: AsyncDisposableStack, dns: DnsServer, servicePort: number;

const shipped = (name: string): string => readFileSync(`deploy/gateway/${name}`, 'utf8');
const siteWith = (hops: number): Record<string, string> => ({
  'site.conf': shipped('site.conf')
    .replace('10.0.0.0/8;', `$& set_real_ip_from ${PROXY};`)
    .replace('hops 1', `hops ${hops}`),
});

/** Answers with what it saw. It drops a request if `onRequest` destroys it, and holds `?hold`. */
async function startService(
  host: string,
  onRequest?: (request: IncomingMessage) => void,
): Promise<void> {
  const server = createServer((request, response) => {
    onRequest?.(request);
    if (request.url?.endsWith('?hold')) return;
    const { url, headers, socket } = request;
    response.end(
      JSON.stringify({
        host,
        url,
        client: headers['x-forwarded-for'],
        connection: socket.remotePort,
      }),
    );
  });
  await once(server.listen({ host, port: servicePort, backlog: 2048 }), 'listening');
  cleanup.defer(() => server.close().closeAllConnections());
}

async function startAllServices(onRequest?: (request: IncomingMessage) => void): Promise<void> {
  await startService('127.0.0.2', onRequest);
  for (const name of SERVICES) dns.records.set(name, '127.0.0.2');
}

async function ask(port: number, path: string, options: RequestOptions = {}): Promise<Answer> {
  const request = get({ host: '127.0.0.1', port, path, agent: false, ...options });
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return { status: response.statusCode, body: (await json(response)) as Answer['body'] };
}

const reaches = ({ ports }: DeployedGateway, host: string): Promise<void> =>
  eventually(
    async () => expect((await ask(ports[8080], ROUTE)).body.host).toBe(host),
    WITHIN_SECONDS_MS,
  );

const logOf = (output: string[], id: string): object[] =>
  output.filter((line) => line.includes(id)).map((line) => JSON.parse(line));

describeWith(['nginx', 'nginx-resolve', 'python3'], 'the gateway', () => {
  beforeEach(async () => {
    cleanup = new AsyncDisposableStack();
    dns = cleanup.use(await startDnsServer());
    servicePort = await freePort();
  });
  afterEach(() => cleanup.disposeAsync());

  describe.each(['nginx', 'nginx-resolve'] as const)('in its container, on %s', (nginx) => {
    async function start(given: Partial<GatewayContainer> = {}): Promise<DeployedGateway> {
      const names = ['start.sh', 'nginx.conf', 'listeners.conf', 'site.conf'];
      const files = {
        ...Object.fromEntries(names.map((name) => [name, shipped(name)])),
        'upstreams.conf': shipped('upstreams.conf').replaceAll(':3000', `:${servicePort}`),
        ...given.files,
      };
      // As Docker writes it, with the host's search domain.
      const resolvConf = `nameserver ${dns.address}\nsearch corp.example\noptions ndots:0\n`;
      return cleanup.use(
        await startDeployedGateway({ nginx, command: START, resolvConf, ...given, files }),
      );
    }

    test('starts in a pod before a name resolves, and follows it to either family', async () => {
      const gateway = await start({
        resolvConf: `search auth.svc.k8s.example svc.k8s.example k8s.example\nnameserver ${dns.address}`,
        env: { KUBERNETES_SERVICE_HOST: '127.0.0.1' },
      });
      expect((await ask(gateway.ports[8080], ROUTE)).status).toBe(503);
      for (const host of ['127.0.0.2', '::1']) {
        await startService(host);
        dns.records.set('sessions.auth.svc.k8s.example', host);
        await reaches(gateway, host);
      }
    });

    test('follows a container to its new address, and passes the path on unchanged', async () => {
      await Promise.all([startAllServices(), startService('127.0.0.3')]);
      const gateway = await start();
      await reaches(gateway, '127.0.0.2');
      dns.records.set('sessions', '127.0.0.3');
      await reaches(gateway, '127.0.0.3');
      const path = `${ROUTE}/a%2Fb?c=%20`;
      expect((await ask(gateway.ports[8080], path)).body.url).toBe(path);
    });

    if (nginx === 'nginx-resolve')
      test('keeps connections, and tries a second time', async () => {
        let drops = 0;
        await startAllServices((request) => drops-- > 0 && request.socket.destroy());
        drops = 1;
        const gateway = await start();
        const { ports, output } = gateway;
        await reaches(gateway, '127.0.0.2');
        await eventually(() => expect(output.join()).toContain('"status":"502, 200"'));
        const [first, second] = [await ask(ports[8080], ROUTE), await ask(ports[8080], ROUTE)];
        expect(second.body.connection).toBe(first.body.connection);
      });

    test('logs each failure to reach a service, and nothing of the client', async () => {
      await startAllServices();
      dns.records.set('step-up', '127.0.0.4');
      dns.records.delete('ceremonies');
      const gateway = await start();
      await reaches(gateway, '127.0.0.2');
      const { ports, output } = gateway;
      const refused = {
        upstream: 'step-up',
        address: expect.stringContaining(`127.0.0.4:${servicePort}`),
        status: expect.stringContaining('502'),
      };
      const unresolved = {
        upstream: 'ceremonies',
        address: expect.stringContaining('ceremonies'),
        status: '502',
      };
      for (const [path, line] of [
        ['/v1/session/otp/private?private', refused],
        ['/v1/session/me/passkeys/private', unresolved],
        ['/readyz?private', unresolved],
      ] as const) {
        const { status, body } = await ask(ports[8080], path, { localAddress: STRANGER });
        expect(status).toBe(503);
        await eventually(() => expect(logOf(output, body.request_id)).toMatchObject([line]), 2000);
      }
      expect(output.join()).not.toMatch(/private|127\.0\.0\.9/);
    });

    test("answers for one service's readiness, on the management side only", async () => {
      await startAllServices();
      dns.records.set('webhooks', '127.0.0.4');
      const gateway = await start();
      await reaches(gateway, '127.0.0.2');
      const statusesAt = (port: number): Promise<unknown[]> =>
        Promise.all(
          [...SERVICES, 'localhost'].map(
            async (name) => (await ask(port, `/readyz/${name}`)).status,
          ),
        );
      expect(await statusesAt(gateway.ports[8081])).toEqual([
        ...SERVICES.map((name) => (name === 'webhooks' ? 503 : 200)),
        404,
      ]);
      expect(await statusesAt(gateway.ports[8080])).toEqual(Array(SERVICES.length + 1).fill(404));
      expect((await ask(gateway.ports[8081], '/readyz/config')).body.url).toBe('/readyz');
      expect((await ask(gateway.ports[8081], '/readyz')).status).toBe(503);
    });

    test('listens on both families, and sees each client in its own', async () => {
      await startAllServices();
      const gateway = await start();
      await reaches(gateway, '127.0.0.2');
      for (const port of Object.values(gateway.ports))
        for (const host of ['127.0.0.1', '::1'])
          expect((await ask(port, ROUTE, { host })).body.client).toBe(host);
      expect((await ask(gateway.ports[8080], '/readyz', { host: '::1' })).status).toBe(200);
      expect((await ask(gateway.ports[8080], '/v2/session/apps', { host: '::1' })).status).toBe(
        404,
      );
    });

    test('starts where the kernel has no IPv6', async () => {
      await startAllServices();
      const gateway = await start({
        command: ['/usr/bin/python3', 'test/support/without-ipv6.py', ...START],
      });
      await reaches(gateway, '127.0.0.2');
      expect(gateway.output.join()).toContain('adding no IPv6 listeners');
    });

    test.each([
      [1, PROXY, '192.0.2.1, 192.0.2.2', '192.0.2.2'],
      [2, PROXY, '192.0.2.1,192.0.2.2', '192.0.2.1'],
      [2, PROXY, '192.0.2.66, 10.1.1.1, 192.0.2.2', '10.1.1.1'],
      [2, PROXY, ['192.0.2.66, 192.0.2.67', '192.0.2.1', '192.0.2.2'], '192.0.2.1'],
      [2, PROXY, ',, "x y",2001:db8::1,2001:db8::2', '2001:db8::1'],
      [2, PROXY, '192.0.2.1:4711, 192.0.2.2', '192.0.2.1'],
      [2, PROXY, '[2001:db8::1]:4711, 192.0.2.2', '2001:db8::1'],
      [2, PROXY, '192.0.2.66', PROXY],
      [2, PROXY, '192.0.2.66, unknown, 192.0.2.2', PROXY],
      [2, PROXY, '', PROXY],
      [2, STRANGER, '192.0.2.66, 192.0.2.2', STRANGER],
      [3, PROXY, '192.0.2.66, 192.0.2.1, 10.0.0.2, 10.0.0.3', '192.0.2.1'],
      [4, PROXY, '192.0.2.66, 192.0.2.1, ::2, ::3, ::4', '192.0.2.1'],
      [5, PROXY, '192.0.2.66, 192.0.2.1, ::2, ::3, ::4, ::5', '192.0.2.1'],
    ])('with %i hops, takes %s and %j for %s', async (hops, localAddress, forwarded, client) => {
      await startAllServices();
      const gateway = await start({ files: siteWith(hops) });
      await reaches(gateway, '127.0.0.2');
      const headers = { 'x-forwarded-for': forwarded };
      expect((await ask(gateway.ports[8080], ROUTE, { localAddress, headers })).body.client).toBe(
        client,
      );
    });

    test('limits the connections of a client, and not of its load balancer', async () => {
      let held = 0;
      await startAllServices(({ url }) => (held += Number(url?.endsWith('?hold'))));
      const files = {
        ...siteWith(2),
        'nginx.conf': shipped('nginx.conf').replace('clients 1024', 'clients 3'),
      };
      const gateway = await start({ files });
      await reaches(gateway, '127.0.0.2');
      const ending = new AbortController();
      const from = (client: string, path: string): Promise<Answer> =>
        ask(gateway.ports[8080], path, {
          headers: { 'x-forwarded-for': `${client},192.0.2.9` },
          signal: ending.signal,
        });
      void race(3, () => from('192.0.2.1', `${ROUTE}?hold`).catch(() => {}));
      await eventually(() => expect(held).toBe(3));
      expect((await from('192.0.2.1', ROUTE)).status).toBe(503);
      expect((await from('192.0.2.2', ROUTE)).status).toBe(200);
      ending.abort();
      expect(gateway.output.join()).not.toContain('cannot reach');
    });

    test.each([
      ['start.sh', START],
      ['nginx alone', NGINX_ALONE],
    ])("runs an operator's own files with %s", async (_name, command) => {
      await startService('127.0.0.1');
      const server = `server localhost:${servicePort} max_fails=0;`;
      const files = {
        'upstreams.conf': SERVICES.map((name) => `upstream ${name} { ${server} }`).join('\n'),
        'site.conf': `include listeners.conf; listen [::]:8080; set_real_ip_from ${PROXY};
          location /own { proxy_pass http://config; }`,
      };
      const { ports } = await start({ command, files });
      const headers = { 'x-forwarded-for': '192.0.2.1' };
      for (const path of [ROUTE, '/own'])
        expect((await ask(ports[8080], path, { headers })).body.client).toBe('192.0.2.1');
    });
  });

  test('of start:cluster logs a service that it cannot reach', async () => {
    const port = await freePort();
    const output: string[] = [];
    const gateway = prepareGateway(
      readEnvironment({ PORT: `${port}`, DATA_DIR: newFolder() }),
      new Map(SERVICES.map((name) => [name, [servicePort]])),
      (_name, line) => output.push(line),
    );
    cleanup.defer(() => gateway.stop());
    await gateway.start();
    const { body } = await ask(port, ROUTE);
    const line = { upstream: 'sessions', address: `127.0.0.1:${servicePort}`, status: '502' };
    await eventually(() => expect(logOf(output, body.request_id)).toMatchObject([line]));
  });
});
