import { expect, test } from '@jest/globals';
import { describeWith } from '#test/describe-with';
import { restoreFixture } from '#test/fixtures';
import { launch, newSecrets, query, runKeyloom } from '#test/launch';
import { readMetric } from '#test/metrics';
import { credentialsIn, launchSeparated, provision } from '#test/separated';
import { runPostgresTool, startSystemPostgres } from '#test/system-postgres';
import { TestApp } from '#test/test-app';

describeWith(['nginx', 'postgresql'], 'a backup of a database with separate roles', () => {
  test('serves on a new server by the steps of the guide, with the secrets of today', async () => {
    await using cleanup = new AsyncDisposableStack();
    const [source, restored] = await Promise.all([startSystemPostgres(), startSystemPostgres()]);
    for (const server of [source, restored]) cleanup.defer(() => server.stop());
    const old = { ...newSecrets(), DATABASE_URL: source.url };
    const folder = await provision(old);
    const keyloom = cleanup.adopt(await launch(['start'], old), (it) => it.stop());
    const oldApp = await TestApp.create({ target: keyloom.target });
    const { session, passkey, userId } = await oldApp.enrol();
    const dump = runPostgresTool('pg_dump', ['--format=custom', source.url]);
    const retired = credentialsIn(folder, 'sessions').SERVICE_KEY;
    await provision(old, folder, '--replace', 'sessions');

    const env = { ...newSecrets(), DATABASE_URL: restored.url };
    const options = ['--no-owner', '--no-acl', '--single-transaction', '--dbname', restored.url];
    runPostgresTool('pg_restore', options, dump);
    const withOldKey = { ...env, MASTER_KEY_SECONDARY: old.MASTER_KEY };
    expect((await runKeyloom(['rotate-master-key'], withOldKey)).status).toBe(0);
    await provision(env, folder);
    expect(await runKeyloom(['doctor'], credentialsIn(folder, 'sessions'))).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/FAIL {2}restore: the database was loaded from a dump/),
    });
    expect(await runKeyloom(['after-restore'], env)).toMatchObject({ status: 0 });
    expect(await runKeyloom(['doctor'], env)).toMatchObject({ status: 0 });

    const { target, services } = await launchSeparated(env, cleanup, folder);
    const app = oldApp.via(target);
    expect((await app.signInWithPasskey(passkey)).userId).toBe(userId);
    expect((await session.copy(app).tryRefresh()).status).toBe(401);
    expect((await app.manage('GET', 'users')).status).toBe(200);
    const withOldManagementKey = app.via({ ...target, key: old.MANAGEMENT_API_KEY });
    expect((await withOldManagementKey.manage('GET', 'users')).status).toBe(401);
    const sessions = services.get('sessions').target;
    expect(await readMetric(sessions, 'keyloom_restore_suspected')).toBe(0);
    const withRetiredKey = { ...sessions.env, SERVICE_KEY: retired };
    expect((await runKeyloom(['doctor'], withRetiredKey)).stdout).toMatch(/^FAIL {2}SERVICE_KEY/m);
  });
});

test('a backup of release 0.2.0 is not touched until --yes says that none of its replicas remains', async () => {
  const { env } = await restoreFixture('4');
  expect(await runKeyloom(['after-restore'], env)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--yes'),
  });
  expect(await query(env.DATABASE_URL, 'SELECT FROM event_log.restores')).toEqual([]);
  expect(await runKeyloom(['after-restore', '--yes'], env)).toMatchObject({ status: 0 });
});
