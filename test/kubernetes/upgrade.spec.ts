import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { ok } from '#test/http';
import { eventsOn } from '#test/kafka';
import { LAST_RELEASE } from '#test/last-release';
import { newFolder, query } from '#test/launch';
import { SERVICES } from '#test/manifests';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { IMAGE, imageValue, LAST_IMAGE } from './support/images.js';
import { MINUTE, SMALL, useInstallation } from './support/installation.js';
import { expectOwnSecretsOnly, SEPARATE, SHARED } from './support/separation.js';
import { run } from './support/shell.js';
import { expectAnnounced, startSubscriber, visit, withVisitors } from './support/visitors.js';

const keyloom = useInstallation();
let app, subscriber, firstUser;

beforeAll(async () => {
  const last = newFolder();
  await run('bash', ['-c', `git archive ${LAST_RELEASE} deploy | tar -x -C "$0"`, last]);
  keyloom.use(join(last, 'deploy'));
  const defaults = { ...SMALL.defaults, replicas: 2, disruptionBudget: { enabled: true } };
  await keyloom.install({ image: imageValue(LAST_IMAGE), defaults });
  app = await TestApp.create({ target: keyloom.target });
  subscriber = await startSubscriber();
  await ok(
    app.manage('POST', 'config/webhooks', {
      url: subscriber.url,
      events: ['user.passkey.registered'],
    }),
  );
  firstUser = await visit(app);
});

async function withoutAFailedRequest(work) {
  const { userIds, failures } = await withVisitors(app, async () => {
    await work();
    await keyloom.oldPodsGone();
  });
  expect(failures).toEqual([]);
  expect(userIds.length).toBeGreaterThan(5);
  await expectAnnounced(userIds, keyloom.topics, subscriber);
  await app.signInWithPasskey(firstUser.passkey);
  process.stderr.write(`${expect.getState().currentTestName}: ${userIds.length} users\n`);
}

async function runningImages() {
  const { items } = await keyloom.get('pods', '-l', 'app.kubernetes.io/component=service');
  return [...new Set(items.map(({ spec }) => spec.containers[0].image))];
}

async function migrationCount() {
  const tables = await query(
    keyloom.ownerUrl,
    `SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables WHERE tablename LIKE '%migrations'`,
  );
  const rows = await Promise.all(
    tables.map(({ name }) => query(keyloom.ownerUrl, `SELECT FROM ${name}`)),
  );
  return rows.flat().length;
}

test("the new release's doctor runs before the upgrade, and changes nothing", async () => {
  const [pods, migrations] = [await keyloom.pods(), await migrationCount()];
  keyloom.use('deploy');
  keyloom.setValues({ ...keyloom.values, image: imageValue(IMAGE) });
  const output = await keyloom.follow('Check before an upgrade');
  expect(output).toContain('user.locked_down');
  expect(output).not.toContain('FAIL');
  expect([await keyloom.pods(), await migrationCount()]).toEqual([pods, migrations]);
});

test('separate roles are refused while the last release runs', async () => {
  const { status, output } = await keyloom.tryToFollow('Move to separate roles');
  expect([status, output]).toEqual([1, expect.stringContaining('upgrade first')]);
});

test('the last release is upgraded and migrated under traffic', async () => {
  const migrations = await migrationCount();
  await withoutAFailedRequest(() => keyloom.upgrade());
  expect(await runningImages()).toEqual([IMAGE]);
  expect(await migrationCount()).toBeGreaterThan(migrations);
  expect(await keyloom.kubectl('get', 'secrets')).not.toContain('credentials');
});

const oneOfEach = async () => {
  const pods = [...(await keyloom.pods()), ...(await keyloom.pods('gateway'))].map(
    (pod) => pod.split(' ')[0],
  );
  return [...SERVICES, 'gateway'].map((name) =>
    pods.find((pod) => pod.startsWith(`keyloom-${name}-`)),
  );
};
const replaced = () => keyloom.kubectl('rollout', 'status', 'deployment', '--timeout=5m');

test('a pod of each part is deleted under traffic', () =>
  withoutAFailedRequest(async () => {
    await keyloom.kubectl('delete', 'pod', ...(await oneOfEach()));
    await replaced();
  }));

test('when a pod of each part is killed without warning, no answered write is lost', async () => {
  const { userIds, failures } = await withVisitors(app, async () => {
    await keyloom.kubectl('delete', 'pod', '--force', '--grace-period=0', ...(await oneOfEach()));
    await eventually(() => visit(app), MINUTE);
    await replaced();
  });
  // The ingress controller answers 502 or 504 for a request that the killed gateway had in hand.
  const cutOff = /unexpected 503|50[24] is not in the OpenAPI document|socket hang up|ECONNRESET/;
  expect(failures.filter((failure) => !cutOff.test(failure))).toEqual([]);
  await expectAnnounced([...userIds, (await visit(app)).userId], keyloom.topics, subscriber);
});

test('the master key is rotated under traffic', async () => {
  const old = await keyloom.secretValue('MASTER_KEY');
  await withoutAFailedRequest(async () => {
    for (const step of [0, 1, 2, 3]) await keyloom.follow('Rotate the master key', step);
    await keyloom.follow('Restart the services');
  });
  expect(await keyloom.secretValue('MASTER_KEY')).not.toBe(old);
  expect(await keyloom.secretValue('MASTER_KEY_SECONDARY')).toBeUndefined();
});

test('the upgrade is rolled back under traffic', async () => {
  await withoutAFailedRequest(() => keyloom.follow('Roll back'));
  expect(await runningImages()).toEqual([LAST_IMAGE]);
});

test('an uninstall leaves nothing running, and a new installation carries on once it is told which roles to use', async () => {
  await keyloom.follow('Uninstall');
  await eventually(async () => expect((await keyloom.get('all')).items).toEqual([]), 2 * MINUTE);
  await expect(keyloom.follow('Helm', 1)).rejects.toThrow(/--yes[^]*separateRoles=false/);
  await keyloom.follow('Uninstall');
  keyloom.setValues({ ...keyloom.values, separateRoles: false });
  expect(await keyloom.follow('Helm', 1)).toMatch(SHARED);
  await eventually(() => app.signInWithPasskey(firstUser.passkey), MINUTE);
  await expectAnnounced([(await visit(app)).userId], keyloom.topics, subscriber);
});

test('a changed database password is picked up without a restart', async () => {
  const pods = await keyloom.pods();
  const NEW_DATABASE_URL = await keyloom.changeDatabasePassword();
  await keyloom.follow('Change the database password', 0, { NEW_DATABASE_URL });
  await query(
    keyloom.ownerUrl,
    'SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = $1',
    [keyloom.role],
  );
  const { userId } = await eventually(() => visit(app), 3 * MINUTE);
  await eventually(async () => {
    const events = await eventsOn(keyloom.topics, 'passkey.registered');
    expect(events.map(({ data }) => data.user_id)).toContain(userId);
  }, MINUTE);
  expect(await keyloom.pods()).toEqual(pods);
});

test('it moves to separate roles under traffic, and keeps them in the next upgrade', async () => {
  keyloom.setValues({ ...keyloom.values, separateRoles: undefined });
  await withoutAFailedRequest(() => keyloom.follow('Move to separate roles'));
  const pods = await keyloom.pods();
  await withoutAFailedRequest(() => keyloom.upgrade());
  expect(await keyloom.pods()).toEqual(pods);
  await expectOwnSecretsOnly(keyloom);
  await keyloom.follow('Open a toolbox');
  expect(await keyloom.follow('Check the installation')).toMatch(SEPARATE);
});

test('the root key is replaced under traffic, which ends the sessions and restarts nothing', async () => {
  const [pods, session] = [await keyloom.pods(), await app.signInWithPasskey(firstUser.passkey)];
  const { userIds, failures } = await withVisitors(app, () =>
    keyloom.follow('Replace the root key'),
  );
  // A visit that spans the switch loses its session or its token, and nothing else may fail.
  expect(failures.filter((failure) => !/unexpected 40[01]/.test(failure))).toEqual([]);
  process.stderr.write(`root key: ${userIds.length} users, ${failures.length} turned away\n`);
  expect((await session.tryRefresh()).status).toBe(401);
  await app.signInWithPasskey(firstUser.passkey);
  await expectAnnounced([...userIds, (await visit(app)).userId], keyloom.topics, subscriber);
  expect(await keyloom.pods()).toEqual(pods);
});
