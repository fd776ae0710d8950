import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { createDatabase, freePort, newFolder, newSecrets } from '#test/launch';
import { SERVICES } from '#test/separated';
import { subscribe } from '#test/receiver';
import { TestApp } from '#test/test-app';
import { startLocalCluster } from '../../dist/apps/cli/src/cluster/local-cluster.js';
import { Checker } from './checker.js';
import { Traffic } from './traffic.js';

describeWith(['kcat', 'java', 'mvn'], 'a rolling restart', () => {
  test('of every service, two replicas each, fails no request', async () => {
    await using cleanup = new AsyncDisposableStack();
    const given = {
      PATH: process.env.PATH,
      ...newSecrets(),
      NODE_ENV: 'production',
      PORT: String(await freePort()),
      KAFKA_PORT: String(await freePort()),
      KAFKA_PARTITIONS: '2',
      DATA_DIR: newFolder(),
      DATABASE_URL: await createDatabase(),
      DATABASE_POOL_SIZE: '4',
      RATE_LIMITS: 'off',
      OUTBOUND_ALLOW: '127.0.0.1/32',
      REPLICAS: SERVICES.map((name) => `${name}=2`).join(),
    };
    const { variables: env, parts } = await startLocalCluster(given, cleanup, () => {});
    const app = await TestApp.create({
      target: { url: env.PUBLIC_URL, key: env.MANAGEMENT_API_KEY, env },
    });
    const hook = await subscribe(app, ['user.deleted']);
    const userId = await app.createUser();

    const traffic = new Traffic(app, 2);
    const { journey } = traffic;
    // The three services that a user's journey does not call.
    traffic.journey = async () => {
      await journey.call(traffic);
      await app.configure('tokens', { access_token_ttl: 600 + traffic.counts.journeys });
      await ok(app.manage('GET', `users/${userId}/activity`));
      await ok(hook.manage('POST', '/test'));
    };
    traffic.start();
    cleanup.defer(() => traffic.pause());
    for (const suffix of ['', '-2']) {
      await Promise.all(SERVICES.map((name) => parts.get(name + suffix).stop()));
      await Promise.all(SERVICES.map((name) => parts.get(name + suffix).start()));
    }
    await traffic.pause();

    expect(traffic.counts.journeys).toBeGreaterThan(5);
    expect(traffic.counts.interrupted).toBe(0);
    const checker = new Checker(env, traffic);
    cleanup.defer(() => checker.database.close());
    await checker.check();
  }, 600_000);
});
