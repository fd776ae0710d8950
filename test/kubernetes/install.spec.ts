import { beforeAll, expect, test } from '@jest/globals';
import { ok, send } from '#test/http';
import { SERVICES } from '#test/manifests';
import { tokenOf } from '#test/notices';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { cluster, MINUTE, useInstallation } from './support/installation.js';
import { connects, startPod } from './support/probe-pods.js';
import { expectOwnSecretsOnly, SEPARATE } from './support/separation.js';
import { attempt } from './support/shell.js';
import { expectAnnounced, shopSettings, startSubscriber, visit } from './support/visitors.js';

const keyloom = useInstallation();
let app, subscriber, webhooks, installed;

beforeAll(async () => {
  subscriber = await startSubscriber();
  webhooks = [
    { url: `${subscriber.url}?token=\${HOOK_TOKEN}`, events: ['user.passkey.registered'] },
  ];
  installed = await keyloom.install({
    apps: { shop: shopSettings({ webhooks }) },
    appsJob: { extraEnv: [{ name: 'HOOK_TOKEN', value: 'from-the-job' }] },
    consoleUrl: `https://${keyloom.consoleHost}`,
    consoleIngress: {
      enabled: true,
      className: cluster.ingressClass,
      sharesPublicClass: true,
      tlsSecret: 'keyloom-tls',
    },
  });
  app = new TestApp(keyloom.target, 'shop');
});

const helmTest = () => attempt('helm', ['test', 'keyloom', '-n', keyloom.namespace, '--logs']);

test('helm test finds the database, the broker and every service', () => {
  expect(installed).toContain('shop now matches shop.yaml');
  expect(installed).toMatch(/OK +root key/);
  expect(installed).toContain('Every service is ready.');
  expect(installed).not.toContain('FAIL');
});

test("a user of the values' app gets through the Ingress, to an event on Kafka and a webhook", async () => {
  const { userId } = await visit(app);
  await expectAnnounced([userId], keyloom.topics, subscriber);
  expect(subscriber.requests[0].url.search).toBe('?token=from-the-job');
});

test('a notice is delivered, and its link opens a page through the Ingress', async () => {
  const [bank, inbox] = [await TestApp.create({ target: keyloom.target }), await startSubscriber()];
  await bank.configure('delivery', { email: { hook_url: inbox.url } });
  await bank.configure('pages', {});
  await bank.configure('notices', {});
  const { userId } = await visit(bank);
  const notice = await eventually(() => {
    expect(inbox.requests).not.toEqual([]);
    return inbox.requests[0].body;
  }, 3 * MINUTE);
  expect(notice).toMatchObject({ notice: 'passkey_added', user_id: userId });

  const link = new URL(notice.url);
  expect(link.origin).toBe(`https://${keyloom.host}`);
  const page = await send('GET', keyloom.target.frontUrl + link.pathname);
  expect([page.status, page.headers['content-security-policy']]).toEqual([
    200,
    expect.stringContaining("frame-ancestors 'none'"),
  ]);
  const { pathname } = new URL(/<script[^>]* src="([^"]+)"/.exec(page.body)[1], link);
  expect((await send('GET', keyloom.target.frontUrl + pathname)).status).toBe(200);
  const inspected = await ok(bank.front('POST', 'notices/inspect', { token: tokenOf(notice) }));
  expect(inspected).toMatchObject({ status: 'open', removes_passkeys: 1 });
});

test('a new installation has separate roles, and a service holds no secret but its own', async () => {
  expect(installed).toMatch(SEPARATE);
  await expectOwnSecretsOnly(keyloom);
  expect((await keyloom.get('roles,rolebindings')).items).toEqual([]);
});

test('a replica whose clock is an hour ahead gets no requests, and says why', async () => {
  const { metadata, spec } = (await keyloom.get('deployment', 'keyloom-sessions')).spec.template;
  const shift = encodeURIComponent('const { now } = Date; Date.now = () => now() + 3600000;');
  spec.containers[0].env.push({
    name: 'NODE_OPTIONS',
    value: `--import=data:text/javascript,${shift}`,
  });
  await keyloom.create({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { ...metadata, name: 'fast' },
    spec,
  });
  await eventually(async () => {
    expect(await keyloom.kubectl('logs', 'fast')).toMatch(/not ready: .* seconds ahead/);
  }, 2 * MINUTE);
  for (let count = 0; count < 10; count++) await visit(app);
  expect((await keyloom.get('pod', 'fast')).status.containerStatuses).toMatchObject([
    { started: true, ready: false, restartCount: 0 },
  ]);
  expect(await keyloom.kubectl('logs', 'fast')).not.toContain('login/finalize');
  await keyloom.kubectl('delete', 'pod', 'fast');
});

test('the public host refuses the management API and the console, and the internal one serves them', async () => {
  const { frontUrl, key } = keyloom.target;
  const consoleUrl = await keyloom.frontDoor(keyloom.consoleHost);
  const statusAt = async (url) =>
    (await send('GET', url, { headers: { authorization: `Bearer ${key}` } })).status;
  for (const path of ['/v2/session/apps', '/console']) {
    expect([await statusAt(frontUrl + path), await statusAt(consoleUrl + path)]).toEqual([
      404, 200,
    ]);
  }
});

(cluster.enforcesPolicies ? test : test.skip)(
  'the network policies keep out a pod that is not Keyloom',
  async () => {
    await startPod(keyloom.namespace, 'stranger', ['sleep', '600']);
    const closedPorts = [
      ['keyloom-gateway', 8081],
      ['keyloom-sessions', 3000],
      ['keyloom-ceremonies', 4000],
    ];
    for (const [host, port] of closedPorts) {
      expect([host, await connects(keyloom.namespace, 'stranger', host, port)]).toEqual([
        host,
        false,
      ]);
    }
    expect(
      await connects(keyloom.namespace, 'deploy/keyloom-step-up', 'keyloom-ceremonies', 4000),
    ).toBe(true);
    expect(
      await connects(keyloom.namespace, 'deploy/keyloom-webhooks', 'keyloom-gateway', 8081),
    ).toBe(false);
  },
);

test('while a Service is gone, helm test fails and the gateway logs it; once it is back, no restart is needed', async () => {
  const addressOf = async () => (await keyloom.get('service', 'keyloom-sessions')).spec.clusterIP;
  const [address, gateways] = [await addressOf(), await keyloom.pods('gateway')];
  await keyloom.kubectl('delete', 'service', 'keyloom-sessions');
  expect(await helmTest()).toMatchObject({
    status: 1,
    output: expect.stringContaining('not ready: sessions\n'),
  });
  expect(await keyloom.kubectl('logs', 'deploy/keyloom-gateway')).toContain('sessions');

  await keyloom.upgrade();
  expect(await addressOf()).not.toBe(address);
  await eventually(() => visit(app), MINUTE);
  expect(await keyloom.pods('gateway')).toEqual(gateways);
});

test("an upgrade applies the apps' new settings without replacing a pod, and a rollback restores the old", async () => {
  const lifetime = async () => (await app.signIn()).claims;
  const seconds = async () => lifetime().then(({ exp, iat }) => exp - iat);
  const [before, pods] = [await seconds(), await keyloom.pods()];
  const theirs = { url: `${subscriber.url}/theirs`, events: ['user.deleted'] };
  await ok(app.manage('POST', 'config/webhooks', theirs));
  await keyloom.upgrade({
    apps: { shop: shopSettings({ webhooks, tokens: { access_token_ttl: 120 } }) },
  });
  await eventually(async () => expect(await seconds()).toBe(120));
  await keyloom.follow('Roll back');
  await eventually(async () => expect(await seconds()).toBe(before));
  expect((await ok(app.manage('GET', 'config/webhooks'))).webhooks).toContainEqual(
    expect.objectContaining(theirs),
  );
  expect(await keyloom.pods()).toEqual(pods);
});

test('a mistake in one settings file fails the upgrade by name, and the other files are applied', async () => {
  const { apps } = keyloom.values;
  const broken = shopSettings({
    app: { id: 'bank', name: 'Bank' },
    tokens: { access_token_ttl: 'soon' },
  });
  const other = shopSettings({ app: { id: 'wiki', name: 'Wiki' } });
  await expect(keyloom.upgrade({ apps: { ...apps, bank: broken, wiki: other } })).rejects.toThrow(
    /bank\.yaml:\d+: tokens\.access_token_ttl/,
  );
  await visit(new TestApp(keyloom.target, 'wiki'));
  keyloom.values.apps = apps;
});

test('switching autoscaling on never takes a replica away, nor does the upgrade after it', async () => {
  const gateway = { ...keyloom.values.gateway, replicas: 3 };
  await keyloom.upgrade({ gateway });
  const pods = await keyloom.pods('gateway');
  expect(pods).toHaveLength(3);
  await keyloom.upgrade({
    gateway: { ...gateway, autoscaling: { enabled: true, maxReplicas: 5 } },
  });
  await keyloom.upgrade();
  expect(await keyloom.pods('gateway')).toEqual(pods);

  // With no metrics, a higher minimum is what makes the autoscaler act.
  await keyloom.upgrade({ gateway: { ...keyloom.values.gateway, replicas: 4 } });
  await eventually(async () => expect(await keyloom.pods('gateway')).toHaveLength(4), 2 * MINUTE);
  const scaled = await keyloom.pods('gateway');
  await keyloom.upgrade({ gateway: { ...keyloom.values.gateway, replicas: 2 } });
  expect(await keyloom.pods('gateway')).toEqual(scaled);
});

test('an upgrade replaces the services if their Secret has changed', async () => {
  const pods = await keyloom.pods();
  await keyloom.changeSecret({ MANAGEMENT_API_KEY_SECONDARY: crypto.randomUUID() });
  await keyloom.upgrade();
  await keyloom.oldPodsGone();
  const replaced = (await keyloom.pods()).filter((pod) => !pods.includes(pod));
  expect(replaced).toHaveLength(SERVICES.length);
  const key = await keyloom.secretValue('MANAGEMENT_API_KEY_SECONDARY');
  await ok(app.via({ ...keyloom.target, key }).manage('GET', 'users'));
});

test('an uninstall keeps the credentials, and a new installation carries on with them', async () => {
  const { passkey } = await visit(app);
  const keyOf = () => keyloom.secretValue('SERVICE_KEY', 'keyloom-credentials-sessions');
  const key = await keyOf();
  await keyloom.follow('Uninstall');
  await eventually(async () => expect((await keyloom.get('all')).items).toEqual([]), 2 * MINUTE);
  await keyloom.follow('Helm', 1);
  await eventually(() => app.signInWithPasskey(passkey), MINUTE);
  expect(await keyOf()).toBe(key);
  await expectOwnSecretsOnly(keyloom);
});
