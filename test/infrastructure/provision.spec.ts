import { execSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { eventsWrittenBy } from '#libs/streams';
import { describeWith } from '#test/describe-with';
import { ok, send } from '#test/http';
import {
  createDatabase,
  freePort,
  launch,
  newFolder,
  newSecrets,
  query,
  runKeyloom,
  spawnKeyloom,
} from '#test/launch';
import { enrol, invite, newEmail } from '#test/operators';
import { subscribe } from '#test/receiver';
import { credentialsIn, launchSeparated, provision, SERVICES } from '#test/separated';
import { StolenService } from '#test/stolen-service';
import { runPostgresTool, startSystemPostgres } from '#test/system-postgres';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { Traffic } from '../drill/traffic.js';

/** A database whose owner is no superuser, as on a managed server. */
async function ownedDatabase(serverUrl, attributes) {
  const name = `Owned-${randomBytes(4).toString('hex')}`;
  await query(serverUrl, `CREATE ROLE "${name}" LOGIN PASSWORD 'owner' ${attributes}`);
  await query(serverUrl, `CREATE DATABASE "${name}" OWNER "${name}"`);
  const url = Object.assign(new URL(serverUrl), {
    username: name,
    password: 'owner',
    pathname: name,
  });
  return { ...newSecrets(), DATABASE_URL: url.href, NODE_ENV: 'production', RATE_LIMITS: 'off' };
}

const filesIn = (folder) =>
  Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  );
const refusal = (pattern) => ({ status: 1, stderr: expect.stringMatching(pattern) });

describeWith(['nginx', 'postgresql'], 'provision', () => {
  test('says what the owner lacks, and can use roles that an administrator has made instead', async () => {
    const [env, folder] = [await ownedDatabase(process.env.TEST_POSTGRES_URL, ''), newFolder()];
    expect(await runKeyloom(['provision', '--to', folder], env)).toMatchObject(
      refusal(/ALTER ROLE .* CREATEROLE/),
    );
    expect(filesIn(folder)).toEqual({});

    // The guide's other way: an administrator makes the roles, and openssl the keys.
    const [command] = /^openssl .*$/m.exec(readFileSync('docs/operate/separate-roles.md', 'utf8'));
    for (const service of SERVICES) {
      const username = `Own-${service}-${randomBytes(4).toString('hex')}`;
      await query(
        process.env.TEST_POSTGRES_URL,
        `CREATE ROLE "${username}" LOGIN PASSWORD 'p@ss/#'`,
      );
      const url = Object.assign(new URL(env.DATABASE_URL), { username, password: 'p@ss/#' });
      writeFileSync(
        join(folder, `${service}.env`),
        `DATABASE_URL=${url}\nSERVICE_KEY=${execSync(command)}`,
      );
    }
    await provision(env, folder);
    const own = { ...credentialsIn(folder, 'sessions'), PUBLIC_URL: 'https://auth.example.com' };
    expect(await runKeyloom(['doctor'], own)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(
        /WARN +roles in use: none of ceremonies, config, notices, projection, step-up, webhooks /,
      ),
    });
  });

  test("leaves another installation's role of the same name alone", async () => {
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
    const taken = `${new URL(env.DATABASE_URL).pathname.slice(1)}_webhooks`;
    await query(env.DATABASE_URL, `CREATE ROLE ${taken}`);
    const { username } = new URL(credentialsIn(await provision(env), 'webhooks').DATABASE_URL);
    expect(username).toMatch(new RegExp(`^${taken}_[0-9a-f]{6}$`));
  });

  test('moves an installation to separate roles under traffic, and nobody is signed out', async () => {
    await using cleanup = new AsyncDisposableStack();
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), RATE_LIMITS: 'off' };
    const shared = cleanup.adopt(await launch(['start'], env), (it) => it.stop());
    const owner = { ...env, PUBLIC_URL: shared.target.url };
    expect((await runKeyloom(['doctor'], owner)).stdout).toMatch(/OK +roles: shared/);

    const targets = [shared.target];
    let sent = 0;
    const balanced = {
      ...shared.target,
      get url() {
        return targets[(sent = (sent * 7 + 3) % 11) % targets.length].url;
      },
    };
    const app = await TestApp.create({ target: balanced });
    const hook = await subscribe(app, ['user.deleted']);
    const operator = await enrol(shared.target, await invite(shared.target, newEmail(), 'read'));
    const { session, userId } = await app.enrol();
    const recovery = await app.loginToken(userId, { recovery: true, expires_in: 3600 });
    const traffic = new Traffic(app, 2);
    const moreJourneys = async () => {
      const wanted = traffic.counts.journeys + 6;
      await eventually(
        () => expect(traffic.counts.journeys >= wanted || traffic.violations.length > 0).toBe(true),
        90_000,
      );
    };
    traffic.start();
    cleanup.defer(() => traffic.pause());

    const { target } = await launchSeparated(owner, cleanup);
    targets.push(target);
    await moreJourneys();
    targets.shift();
    await moreJourneys();
    await traffic.pause();
    await shared.stop();
    expect([traffic.violations, traffic.counts.interrupted]).toEqual([[], 0]);

    expect((await session.refresh()).has_passkey).toBe(true);
    expect((await app.finalize(recovery)).userId).toBe(userId);
    const asOperator = new TestApp({ ...target, key: operator.session.accessToken }, app.id);
    for (const path of ['config/tokens', 'audit', 'webhooks'])
      await ok(asOperator.manage('GET', path));
    await ok(app.manage('DELETE', `users/${userId}`));
    await hook.received(1);
    expect((await runKeyloom(['doctor'], owner)).stdout).toMatch(
      /WARN +root key rotation: every service held/,
    );
  });

  describe('of a new database', () => {
    const cleanup = new AsyncDisposableStack();
    afterAll(() => cleanup.disposeAsync());
    let env, superuserUrl, folder, target, services, app;
    const roleOf = (service) => new URL(credentialsIn(folder, service).DATABASE_URL).username;
    const doctor = (more = env) => runKeyloom(['doctor'], { ...more, PUBLIC_URL: target.url });
    const serving = async (service, more) => ({
      ...{ PUBLIC_URL: target.url, PORT: String(await freePort()) },
      ...credentialsIn(folder, service),
      ...more,
    });

    // On the system's server, which is the oldest version that Keyloom supports.
    beforeAll(async () => {
      const postgres = cleanup.adopt(await startSystemPostgres(), (it) => it.stop());
      env = await ownedDatabase(postgres.url, 'CREATEROLE');
      superuserUrl = Object.assign(new URL(postgres.url), {
        pathname: new URL(env.DATABASE_URL).pathname,
      }).href;
      ({ folder, target, services } = await launchSeparated(env, cleanup));
      app = await TestApp.create({ target });
    });

    test("writes a private file for each service, with none of the owner's secrets", () => {
      const files = filesIn(folder);
      expect(Object.keys(files)).toEqual(SERVICES.map((name) => `${name}.env`).sort());
      for (const [name, text] of Object.entries(files)) {
        expect(text).toMatch(/^DATABASE_URL=postgres\S+\nSERVICE_KEY=[\w-]+\n$/);
        expect(text).not.toContain(':owner@');
        expect(statSync(join(folder, name)).mode & 0o777).toBe(0o600);
      }
    });

    test('leaves no secret of a service, and no management key, in a dump by a backup role', async () => {
      await query(
        superuserUrl,
        `CREATE ROLE backup LOGIN PASSWORD 'backup' IN ROLE pg_read_all_data`,
      );
      const url = Object.assign(new URL(superuserUrl), { username: 'backup', password: 'backup' });
      const dump = runPostgresTool('pg_dump', [url.href]).toString();
      expect(dump).toContain(roleOf('webhooks'));
      for (const { DATABASE_URL, SERVICE_KEY } of SERVICES.map((name) =>
        credentialsIn(folder, name),
      )) {
        for (const secret of [
          new URL(DATABASE_URL).password,
          SERVICE_KEY,
          env.MANAGEMENT_API_KEY,
        ]) {
          expect(dump).not.toContain(secret);
        }
      }
    });

    test('keeps the credentials when it runs again, also from files that an editor has saved', async () => {
      const before = filesIn(folder);
      const resave = (name, change) => writeFileSync(join(folder, name), change(before[name]));
      resave('config.env', (text) => `\ufeff# ours\r\n${text.replaceAll('\n', '\r\n')}`);
      resave('sessions.env', (text) => Buffer.from(`\ufeff${text}`, 'utf16le'));
      resave('webhooks.env', (text) => text.replace(/^(\w+)=(.*)$/gm, 'export $1="$2"'));
      await provision(env, folder);
      expect(filesIn(folder)).toEqual(before);
      await app.enrol();
    });

    test('refuses a damaged or missing file, rather than lock the running services out', async () => {
      const other = newFolder();
      const run = () => runKeyloom(['provision', '--to', other], env);
      expect(await run()).toMatchObject(
        refusal(/ceremonies has credentials, but they are not here.*--replace/),
      );
      const whole = filesIn(folder)['ceremonies.env'];
      writeFileSync(join(other, 'ceremonies.env'), whole.slice(0, -20));
      expect(await run()).toMatchObject(
        refusal(/credentials of ceremonies cannot be used: SERVICE_KEY/),
      );
    });

    test('a role writes only the events, snapshots and checkpoints of its own service', async () => {
      const pairs = SERVICES.flatMap((name) =>
        Object.entries(eventsWrittenBy(name)).map(([stream, [type]]) => ({ name, stream, type })),
      );
      const append = (stream, type) => `WITH added AS (
        INSERT INTO event_log.events (id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
        VALUES ('e', '${stream}', 'a', 's', 1, '${type}', 1, '{}', now()) RETURNING sequence
      ) INSERT INTO event_log.unpositioned SELECT sequence FROM added`;
      for (const service of SERVICES) {
        const stolen = await StolenService.open(credentialsIn(folder, service), service, cleanup);
        for (const { name, stream, type } of pairs) {
          const snapshot = `INSERT INTO event_log.snapshots VALUES ('${stream}@4', 'a', 's', 1, 4, '{}')`;
          expect([
            service,
            type,
            await stolen.mayRun(append(stream, type)),
            await stolen.mayRun(snapshot),
          ]).toEqual([...[service, type, name === service], stream in eventsWrittenBy(service)]);
        }
        // Another's type in its own stream would count in the index of passkey changes.
        const [own = 'app'] = Object.keys(eventsWrittenBy(service));
        expect(await stolen.mayRun(append(own, 'user.passkey.deleted'))).toBe(
          service === 'ceremonies',
        );
        const takeAway = `UPDATE event_log.snapshots SET stream_type = '${own}', app_id = 'a' WHERE stream_type LIKE 'app%'`;
        expect(await stolen.mayRun(takeAway)).toBe(service === 'config');
        const skip = `SET keyloom.waits_at_newer_events = 'on'; INSERT INTO event_log.checkpoints VALUES ('relay', 0)`;
        expect(await stolen.mayRun(skip)).toBe(
          ['config', 'sessions', 'ceremonies'].includes(service),
        );
        const unspend = await stolen.mayRun('DELETE FROM keys.spent_tokens');
        expect(unspend).toBe(service === 'sessions');
      }
    });

    test('doctor says that the roles are separate, for the owner and for a service', async () => {
      for (const [each, line] of [
        [env, /OK +root key: MASTER_KEY opens it/],
        [credentialsIn(folder, 'step-up'), /OK +SERVICE_KEY: it opens the keys of step-up/],
      ]) {
        const { status, stdout } = await doctor(each);
        expect(stdout).toMatch(/OK +roles: separate/);
        expect(stdout).toMatch(line);
        expect(stdout).not.toMatch(/FAIL|WARN +(root key|role|MA)/);
        expect(status).toBe(0);
      }
    });

    test('doctor names a right that is missing or too wide, and provision puts it right', async () => {
      await query(
        superuserUrl,
        `REVOKE DELETE ON step_up.codes FROM ${roleOf('step-up')};
         GRANT INSERT ON event_log.events TO ${roleOf('webhooks')};
         GRANT SELECT (sealed_key) ON keys.root_keys TO ${roleOf('config')};
         GRANT pg_read_server_files TO ${roleOf('projection')};
         GRANT EXECUTE ON FUNCTION event_log.refuse_reviving() TO PUBLIC;
         ALTER TABLE event_log.snapshots DISABLE TRIGGER only_own_rows`,
      );
      const { status, stdout } = await doctor();
      expect(status).toBe(1);
      expect(stdout).toMatch(/FAIL +role of step-up: \w+ lacks DELETE on step_up\.codes/);
      expect(stdout).toMatch(
        /FAIL +role of webhooks: \w+ has .*INSERT on event_log\.events, which is too wide/,
      );
      expect(stdout).toMatch(
        /FAIL +role of config: \w+ has .*SELECT \(sealed_key\) on keys\.root_keys/,
      );
      expect(stdout).toMatch(
        /FAIL +role of projection: \w+ has membership of pg_read_server_files/,
      );
      expect(stdout).toMatch(
        /FAIL +role of sessions: \w+ has EXECUTE on event_log\.refuse_reviving/,
      );
      expect(stdout).toMatch(/FAIL +row guards: .* on event_log\.snapshots/);

      await query(superuserUrl, `REVOKE pg_read_server_files FROM ${roleOf('projection')}`);
      await provision(env, folder);
      expect((await doctor()).status).toBe(0);
    });

    test('a read model that is dropped and rebuilt has its rights again', async () => {
      const { session } = await app.enrol();
      await query(env.DATABASE_URL, 'DROP TABLE projection.has_passkey');
      expect((await runKeyloom(['rebuild', 'has_passkey'], env)).status).toBe(0);
      expect((await session.refresh()).has_passkey).toBe(true);
      expect((await doctor()).status).toBe(0);
    });

    test('a service never migrates: it waits for the owner, who also grants the new rights', async () => {
      await query(
        env.DATABASE_URL,
        `DROP TABLE ceremonies.metadata_pauses; DELETE FROM ceremonies.migrations WHERE name LIKE 'AddMetadataPauses%'`,
      );
      const own = await serving('ceremonies', { RPC_PORT: String(await freePort()) });
      const { child, output } = spawnKeyloom(['serve', 'ceremonies'], own);
      cleanup.defer(() => child.stop());
      await eventually(() => expect(output.join()).toContain('run `keyloom migrate` as the owner'));
      expect(await runKeyloom(['migrate'], own)).toMatchObject(
        refusal(/needs the owner's DATABASE_URL/),
      );
      expect((await runKeyloom(['migrate'], env)).status).toBe(0);
      await eventually(() => expect(output.join()).toContain('is ready'));
      expect((await doctor()).status).toBe(0);
    });

    test("a service does not start with another's key or role", async () => {
      const { SERVICE_KEY, DATABASE_URL } = credentialsIn(folder, 'config');
      const start = async (wrong) =>
        runKeyloom(['serve', 'webhooks'], await serving('webhooks', wrong));
      expect(await start({ SERVICE_KEY })).toMatchObject(
        refusal(/SERVICE_KEY does not open the keys of webhooks/),
      );
      expect(await start({ DATABASE_URL })).toMatchObject(refusal(/lacks the rights of webhooks/));
    });

    test('a new MANAGEMENT_API_KEY reaches the running services when provision runs again', async () => {
      const next = { ...env, MANAGEMENT_API_KEY: newSecrets().MANAGEMENT_API_KEY };
      expect((await doctor(next)).stdout).toMatch(
        /FAIL +MANAGEMENT_API_KEY: the services accept other keys/,
      );
      await provision(next, folder);
      const renewed = app.via({ ...target, key: next.MANAGEMENT_API_KEY });
      await eventually(() => ok(renewed.manage('GET', 'webhooks')));
      expect(await app.manage('GET', 'webhooks')).toBeRefused(401, 'unauthorized');

      // Without the key in its settings it keeps the hash, also where `npm start` has left a key.
      const DATA_DIR = newFolder();
      writeFileSync(join(DATA_DIR, 'management-api-key'), 'for-development');
      await provision({ ...env, MANAGEMENT_API_KEY: '', NODE_ENV: '', DATA_DIR }, folder);
      expect((await doctor(next)).status).toBe(0);
    });

    test('--replace locks the old credentials out, and touches no other service', async () => {
      const [old, before] = [credentialsIn(folder, 'webhooks'), filesIn(folder)];
      const { database } = await StolenService.open(old, 'webhooks', cleanup);
      const connected = cleanup.adopt(await database.connectAlone(), (client) => client.end());
      // With an object of its own, the role cannot be dropped.
      await connected.query('SELECT lo_create(0)');
      await provision({ ...env, MANAGEMENT_API_KEY: '' }, folder, '--replace', 'webhooks');
      await expect(connected.query('SELECT 1')).rejects.toThrow(/terminat|not queryable/);
      expect(filesIn(folder)).toEqual({
        ...before,
        'webhooks.env': expect.not.stringContaining(old.SERVICE_KEY),
      });
      await expect(query(old.DATABASE_URL, 'SELECT 1')).rejects.toThrow('not permitted to log in');
      const readiness = (name) => send('GET', `${services.get(name).target.url}/readyz`);
      await eventually(async () => expect((await readiness('webhooks')).status).toBe(503));
      expect((await readiness('sessions')).status).toBe(200);
      await cleanup.adopt(await launch(['serve', 'webhooks'], await serving('webhooks')), (it) =>
        it.stop(),
      );
    });
  });
});
