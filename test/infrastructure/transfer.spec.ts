import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { createDatabase, launch, newFolder, newSecrets, runKeyloom } from '#test/launch';
import { legacyPasskey } from '#test/legacy-passkey';
import { email, TestApp } from '#test/test-app';
import { race } from '#test/waiting';

const toLines = (records) =>
  records.map((each) => (typeof each === 'string' ? each : JSON.stringify(each))).join('\r\n');
const importInto = (app, input, ...flags) =>
  runKeyloom(['import', '-', '--app', app.id, ...flags], app.target.env, input);
const usersOf = async (app) => (await ok(app.manage('GET', 'users?limit=100'))).users;

test('after export and import into an empty install, everyone still signs in, as the same user', async () => {
  const app = await TestApp.create();
  const users = await race(40, (n) => app.enrol({ algorithm: n % 2 ? 'ES256' : 'Ed25519' }));
  const [{ userId }, legacy, second] = [users[0], legacyPasskey(), new Authenticator()];
  await ok(app.manage('POST', `users/${userId}/passkeys`, legacy.record));
  await ok(
    (await app.signIn(userId)).register(second, { signCount: 5 }, { nickname: 'Zoë\u2028\ufffd' }),
  );
  const [unused, used] = [legacyPasskey(), legacyPasskey()];
  for (const { record } of [unused, used]) {
    await ok(app.manage('POST', `users/${userId}/passkeys`, { ...record, user_handle: undefined }));
  }
  await app.signInWithPasskey(used.passkey);
  await ok(app.manage('PATCH', `users/${userId}/profile`, { plan: 'gold' }));
  const [suspended] = users.splice(-1);
  await ok(app.manage('PUT', `users/${suspended.userId}/status`, { status: 'suspended' }));
  const file = join(newFolder(), 'users.jsonl');
  expect(await runKeyloom(['export', file, '--app', app.id], app.target.env)).toMatchObject({
    status: 0,
  });
  expect(statSync(file).mode & 0o777).toBe(0o600);

  const empty = await launch(['start'], { ...newSecrets(), DATABASE_URL: await createDatabase() });
  const moved = await TestApp.create({ target: empty.target });
  expect(await runKeyloom(['import', file, '--app', moved.id], empty.target.env)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Users: 40 new, 0 already here. Passkeys: 44 new'),
    stderr: '',
  });
  expect((await runKeyloom(['export', '--app', moved.id], empty.target.env)).stdout).toBe(
    readFileSync(file, 'utf8'),
  );
  expect(await moved.tryPasskey(suspended.passkey)).toBeRefused(401, 'unauthorized');
  await ok(moved.manage('PUT', `users/${suspended.userId}/status`, { status: 'active' }));
  await moved.signInWithPasskey(suspended.passkey);
  const otherHandle = Object.assign(Object.create(used.passkey), { userHandle: 'AQID' });
  expect(await moved.tryPasskey(otherHandle)).toBeRefused(401, 'unauthorized');
  const imported = [legacy, unused, used].map(({ passkey }) => ({ userId, passkey }));
  for (const user of [...users, ...imported]) {
    expect((await moved.signInWithPasskey(user.passkey)).userId).toBe(user.userId);
  }
  expect(await moved.tryPasskey(second, { signCount: 5 })).toBeRefused(401, 'unauthorized');
  await empty.stop();
});

test('an export leaves out a passkey that is in quarantine', async () => {
  const app = await TestApp.create({ passkey: { on_cloned_passkey: 'quarantine' } });
  const [{ passkey: cloned, userId }, kept] = [await app.enrol(), new Authenticator()];
  await ok((await app.signIn(userId)).register(kept));
  for (const signCount of [5, 4]) await app.tryPasskey(cloned, { signCount });
  const { stdout } = await runKeyloom(['export', '--app', app.id], app.target.env);
  expect(JSON.parse(stdout).passkeys).toMatchObject([{ credential_id: kept.id }]);
});

test('bad lines are reported by number and the rest is imported; a dry run finds the same and writes nothing', async () => {
  const app = await TestApp.create();
  await app.createUser({ identifiers: [email('taken@example.com')] });
  const [good, shared] = [legacyPasskey({ encoding: 'base64' }), legacyPasskey()];
  const records = [
    { external_id: '1', profile: { name: 'Zoë' }, passkeys: [good.record, shared.record] },
    '',
    '{"external_id": "secret-name',
    { external_id: '4', passkeys: [{ ...legacyPasskey().record, public_key: 'AAAA' }] },
    {
      external_id: '5',
      identifiers: [email('taken@example.com')],
      passkeys: [legacyPasskey().record],
    },
    { external_id: '6', passkeys: [shared.record] },
    { profile: {} },
    { external_id: '8', email: 'a@example.com' },
  ];
  const input = Buffer.from(`\ufeff${toLines(records)}`, 'utf16le');
  for (const [flags, count] of [
    [['--dry-run'], 1],
    [[], 2],
  ]) {
    const { status, stdout, stderr } = await importInto(app, input, ...flags);
    expect([status, stdout]).toEqual([
      1,
      expect.stringMatching(/Users: 1 new.* Passkeys: 2 new.* Failed lines: 6/),
    ]);
    expect(stderr.match(/^line \d+/gm)).toEqual(
      [3, 4, 5, 6, 7, 8].map((number) => `line ${number}`),
    );
    expect(stderr).toMatch(
      /^(?!.*secret-name).*passkeys\[0\]: public_key.*Another user has this email_address/s,
    );
    expect(await usersOf(app)).toHaveLength(count);
  }
  await app.signInWithPasskey(good.passkey);
  const latin1 = await importInto(app, Buffer.from('{"external_id":"Zoë"}', 'latin1'));
  expect(latin1.stderr).toMatch(/^line 1: it is not UTF-8; save the file as UTF-8.*column 19\)\n$/);
});

test('running a file again adds nothing, and brings back no removed passkey', async () => {
  const app = await TestApp.create();
  const [kept, removed] = [legacyPasskey(), legacyPasskey()];
  const input = toLines(
    [kept, removed].map(({ record }) => ({
      identifiers: [email('a@example.com')],
      passkeys: [record],
    })),
  );
  expect((await importInto(app, input)).stdout).toContain(
    'Users: 1 new, 1 already here. Passkeys: 2 new',
  );
  await ok(
    app.manage('DELETE', `users/${(await usersOf(app))[0].id}/passkeys/${removed.passkey.id}`),
  );
  expect((await importInto(app, input)).stdout).toContain(
    '0 new, 2 already here. Passkeys: 0 new, 1 left out',
  );
  expect(await app.tryPasskey(removed.passkey)).toBeRefused(401, 'unauthorized');
  await app.signInWithPasskey(kept.passkey);
});

test('two people with one external_id are never joined, however far apart, in a dry run or a second run', async () => {
  const app = await TestApp.create();
  const [ada, spare, eve] = [legacyPasskey(), legacyPasskey(), legacyPasskey()];
  const user = (address, { record }) => ({
    external_id: '007',
    identifiers: [email(address)],
    passkeys: [record],
  });
  const others = Array.from({ length: 1100 }, (_, n) => ({ external_id: `other ${n}` }));
  const input = toLines([
    user('ada@example.com', ada),
    ...others,
    user('ADA@example.com', spare),
    user('eve@example.com', eve),
    { external_id: '8', identifiers: [email('ada@example.com')] },
    { external_id: '9', passkeys: [ada.record] },
  ]);
  for (const [flags, summary] of [
    [['--dry-run'], 'Dry run, nothing written. Users: 1101 new, 1 already here. Passkeys: 2 new'],
    [[], 'Users: 1101 new, 1 already here. Passkeys: 2 new'],
    [[], 'Users: 0 new, 1102 already here. Passkeys: 0 new'],
  ]) {
    const { status, stdout, stderr } = await importInto(app, input, ...flags);
    expect([status, stdout]).toEqual([1, `${summary}, 0 left out as removed. Failed lines: 3.\n`]);
    expect(stderr.match(/^line .*/gm)).toEqual([
      expect.stringMatching(/^line 1103: line 1 has the same external_id.*two people$/),
      'line 1104: Another user has this email_address.',
      expect.stringMatching(/^line 1105: This credential_id is already registered/),
    ]);
  }
  const { userId } = await app.signInWithPasskey(ada.passkey);
  expect((await app.signInWithPasskey(spare.passkey)).userId).toBe(userId);
  expect(await app.tryPasskey(eve.passkey)).toBeRefused(401, 'unauthorized');
});

test('two imports of one file at once create each user once, with their passkey', async () => {
  const app = await TestApp.create();
  const keys = Array.from({ length: 30 }, () => legacyPasskey());
  const input = toLines(keys.map(({ record }, n) => ({ external_id: `${n}`, passkeys: [record] })));
  const runs = await race(2, () => importInto(app, input));
  const created = runs.map(({ stdout }) => Number(/^Users: (\d+) new/.exec(stdout)[1]));
  expect(created[0] + created[1]).toBe(30);
  const users = await usersOf(app);
  expect(users.map(({ identifiers }) => identifiers.length)).toEqual(Array(30).fill(1));
});
