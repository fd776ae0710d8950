import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { ok, send } from '#test/http';
import { eventsOn } from '#test/kafka';
import { freePort, query } from '#test/launch';
import { legacyPasskey } from '#test/legacy-passkey';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { archiveVolume } from './support/archive-volume.js';
import { MINUTE, useInstallation } from './support/installation.js';
import { expectOwnSecretsOnly, SEPARATE } from './support/separation.js';
import { shopSettings, visit } from './support/visitors.js';

const keyloom = useInstallation();
let app, user, removeVolume;

beforeAll(async () => {
  const archive = { enabled: true, existingClaim: 'archive', olderThan: '0s' };
  await keyloom.install({ consoleUrl: 'http://localhost:3001', archive });
  removeVolume = await archiveVolume(keyloom);
  app = new TestApp(keyloom.target, 'shop');
  await keyloom.follow('Open a toolbox');
});
afterAll(() => removeVolume?.());

const reopenToolbox = async () => {
  await keyloom.follow('Close the toolbox');
  await keyloom.follow('Open a toolbox');
};

test('the installation is checked', async () => {
  const output = await keyloom.follow('Check the installation');
  expect(output.match(/Every service is ready|OK +root key/g)).toHaveLength(4);
});

test('a settings file is applied', async () => {
  keyloom.write('keyloom.yaml', shopSettings());
  const output = await keyloom.follow("Apply an app's settings");
  expect(output).toMatch(/Dry run[^]*shop now matches[^]*No changes/);
  user = await visit(app);
});

test('the logs are read', async () => {
  expect(await keyloom.follow('Read the logs')).toMatch(
    /\[pod\/keyloom-sessions-.*login\/finalize/,
  );
});

test('an operator is invited, listed and removed', async () => {
  expect(await keyloom.follow("Manage the console's operators")).toMatch(
    /^http:\/\/localhost:3001\/console.*\n.*"status":"invited".*\nsam@example.com is no longer/,
  );
});

test('the management port is forwarded', async () => {
  const port = await freePort();
  const script = keyloom.script('Reach the management port').replace('3001:', `${port}:`);
  const forwarding = spawn(...keyloom.shell(`exec ${script}`));
  await eventually(() => ok(send('GET', `http://127.0.0.1:${port}/console`))).finally(() =>
    forwarding.kill(),
  );
});

test('users are exported and imported', async () => {
  const { passkey, record } = legacyPasskey();
  keyloom.write('users.csv', 'id,email,email_verified\n7,ada@example.com,true\n');
  keyloom.write('passkeys.csv', `user_id,${Object.keys(record)}\n7,${Object.values(record)}\n`);
  const output = await keyloom.follow('Import and export users');
  expect(output).toMatch(/Users: 0 new, 1 already here[^]*Users: 1 new.*Passkeys: 1 new/);
  expect(readFileSync(join(keyloom.folder, 'users.jsonl'), 'utf8')).toContain(user.userId);
  await app.signInWithPasskey(passkey);
});

test('events are read, and repairs are made', async () => {
  const published = () => eventsOn(keyloom.topics, 'passkey.registered');
  await eventually(async () => expect(await published()).toHaveLength(2), MINUTE);
  const output = await keyloom.follow('Read events and make repairs');
  expect(output).toMatch(
    /app\.created[^]*Rebuilt has_passkey[^]*Republished 2[^]*Discarded: 0[^]*up to date[^]*compact/,
  );
  expect(await published()).toHaveLength(4);
});

test('history is archived, and the archive is verified', async () => {
  await ok(app.manage('DELETE', `users/${user.userId}/sessions`));
  // A reader that is a moment behind holds the archive back.
  const moved = await eventually(async () => {
    const [, count] = /([1-9]\d*) events to \d+ files/.exec(await keyloom.follow('Archive now'));
    return count;
  }, 2 * MINUTE);
  expect(await keyloom.follow('Verify the archive')).toContain(`Verified ${moved} events`);
});

test('no slip in a rotation of the master key removes a key that is needed', async () => {
  const step = (index) => keyloom.tryToFollow('Rotate the master key', index);
  const keys = () =>
    Promise.all(['MASTER_KEY', 'MASTER_KEY_SECONDARY'].map((key) => keyloom.secretValue(key)));
  await reopenToolbox();
  const [old] = await keys();
  await step(0);
  const { stdout: fresh } = await step(1);

  // An upgrade in between runs the migration Job with both keys.
  await keyloom.upgrade();

  // Step 1 twice, a pod that is older than the Secret, and step 4 before step 3.
  expect((await step(0)).status).toBe(1);
  await expect(
    keyloom.kubectl('exec', 'job/toolbox', '--', 'keyloom', 'rotate-master-key'),
  ).rejects.toThrow('nothing was rotated');
  await step(3);
  expect(await keys()).toEqual([fresh, old]);

  // The Secret changes once more after the database has moved.
  expect((await step(2)).stdout).toContain('Moved the root key');
  await keyloom.changeSecret({ MASTER_KEY: crypto.randomUUID() });
  await step(3);
  expect((await keys())[1]).toBe(old);

  await keyloom.changeSecret({ MASTER_KEY: fresh });
  await step(3);
  expect(await keys()).toEqual([fresh, undefined]);
  await visit(app);
});

test('the management key is rotated', async () => {
  const statusWith = async (key) =>
    (await app.via({ ...keyloom.target, key }).manage('GET', 'users')).status;
  const upgrade = async () => {
    await keyloom.upgrade();
    await keyloom.oldPodsGone();
  };
  const old = keyloom.target.key;
  await keyloom.follow('Rotate the management key', 0);
  await upgrade();
  const fresh = await keyloom.follow('Rotate the management key', 1);
  expect([await statusWith(old), await statusWith(fresh)]).toEqual([200, 200]);
  await keyloom.follow('Rotate the management key', 2);
  await upgrade();
  expect([await statusWith(old), await statusWith(fresh)]).toEqual([401, 200]);
  keyloom.target.key = fresh;
});

test("a service's credentials are replaced, and a lost Secret is not replaced unasked", async () => {
  const name = 'keyloom-credentials-webhooks';
  const [old, pods] = [await keyloom.secretValue('DATABASE_URL', name), await keyloom.pods()];
  await keyloom.kubectl('delete', 'secret', name);
  await expect(keyloom.upgrade()).rejects.toThrow(/webhooks[^]*replaceCredentials/);

  await keyloom.follow("Replace a service's credentials");
  await keyloom.oldPodsGone();
  expect((await keyloom.pods()).filter((pod) => !pods.includes(pod))).toEqual([
    expect.stringMatching(/^keyloom-webhooks-/),
  ]);
  await expect(query(old, 'SELECT FROM event_log.events')).rejects.toThrow(
    /password authentication failed|permission denied/,
  );
  await eventually(() => ok(app.manage('GET', 'config/webhooks')));
});

test('a backup is restored, and what took access away after it is repeated', async () => {
  const [kept, suspended] = [await visit(app), await visit(app)];
  const session = await app.signInWithPasskey(kept.passkey);
  await keyloom.follow('Take a backup');
  const later = await visit(app);
  await ok(app.manage('PUT', `users/${suspended.userId}/status`, { status: 'suspended' }));
  await eventually(async () => {
    expect(await eventsOn(keyloom.topics, 'user.suspended')).toHaveLength(1);
  }, MINUTE);

  const database = `${keyloom.role}_restored`;
  await query(keyloom.ownerUrl, `CREATE DATABASE ${database} OWNER ${keyloom.role}`);
  const NEW_DATABASE_URL = (await keyloom.secretValue('DATABASE_URL')).replace(/[^/]+$/, database);
  await keyloom.follow('Restore a backup', 0, { NEW_DATABASE_URL });
  await keyloom.follow('Restore a backup', 1);
  await reopenToolbox();
  expect(await keyloom.pods()).toEqual([]);
  expect(await keyloom.follow('Restore a backup', 2)).toContain(suspended.userId);
  await keyloom.follow('Restore a backup', 3);

  await eventually(() => app.signInWithPasskey(kept.passkey), MINUTE);
  expect((await app.tryPasskey(later.passkey)).status).toBe(401);
  await expect(app.signInWithPasskey(suspended.passkey)).rejects.toThrow(/40[13]/);
  expect((await session.tryRefresh()).status).toBe(401);
  expect(await keyloom.follow('Check the installation')).toMatch(SEPARATE);
  await expectOwnSecretsOnly(keyloom);
});
