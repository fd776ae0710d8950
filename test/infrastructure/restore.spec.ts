import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { newId } from '#libs/contracts';
import { reportLostEvent } from '#libs/event-store';
import { ALL_TOPICS } from '#libs/streams';
import { withNewKey } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { eventsOn, kcat, produce, startBroker } from '#test/kafka';
import { freePort, launch, newSecrets, query, runKeyloom, spawnKeyloom } from '#test/launch';
import { readMetric } from '#test/metrics';
import { consoleCommand, enrol, invite, newEmail } from '#test/operators';
import { startReceiver, subscribe } from '#test/receiver';
import { dumpDatabase, publishedEvents } from '#test/storage';
import { runPostgresTool, startSystemPostgres } from '#test/system-postgres';
import { email, TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const PASSKEY_CHANGES = ['user.passkey.registered', 'user.passkey.deleted'];
const REMOVALS = [
  ...['user.passkey.deleted', 'user.identifier.deleted', 'user.access.revoked'],
  ...['user.suspended', 'user.deleted', 'user.locked_down', 'app.config.changed'],
  'user.passkey.cloned',
];

// The tests tell one story, so each goes on from the one before it.
describeWith(['postgresql', 'java', 'mvn', 'kcat'], 'a database that is restored', () => {
  let server, broker, env, keyloom, dump, originalUrl, copyUrl;
  let app, hook, removalsHook, provider, before;

  const soon = (check) => eventually(check, 60_000);
  const start = async () => (keyloom = await launch(['start'], env));
  const withoutKafka = () => ({ ...env, KAFKA_BROKERS: '' });
  const alarm = () => readMetric(keyloom.target, 'keyloom_restore_suspected');
  const userOf = async ({ userId }) => (await ok(app.manage('GET', `users/${userId}`))).user;
  const setStatus = ({ userId }, status) =>
    ok(app.manage('PUT', `users/${userId}/status`, { status }));
  const removePasskey = ({ userId }, { id }) =>
    ok(app.manage('DELETE', `users/${userId}/passkeys/${id}`));
  const stepsIn = ({ stdout }) =>
    stdout
      .split('\n')
      .filter((line) => /^ {2}(app|user|operator) /.test(line))
      .map((line) => line.trim())
      .sort();
  const versionsSentFor = ({ userId }) =>
    hook
      .events()
      .flatMap(({ payload }) => (payload.user_id === userId ? payload.stream_version : []));
  const allRelayed = () =>
    soon(async () => {
      const behind = `SELECT (SELECT max(position + length - 1) FROM event_log.feed) - position
        + (SELECT count(*) FROM event_log.unpositioned) AS count
        FROM event_log.checkpoints WHERE reader = 'relay'`;
      expect(await query(env.DATABASE_URL, behind)).toEqual([{ count: '0' }]);
    });

  async function newDatabase(options = '') {
    const url = new URL(server.url);
    url.pathname = `db_${randomUUID().slice(0, 8)}`;
    await query(server.url, `CREATE DATABASE ${url.pathname.slice(1)} ${options}`);
    return url.href;
  }

  async function restore() {
    const url = await newDatabase();
    runPostgresTool('pg_restore', ['--no-owner', '--single-transaction', '--dbname', url], dump);
    env.DATABASE_URL = url;
  }

  async function afterRestore(args, settings = env, input = undefined) {
    const result = await runKeyloom(['after-restore', ...args], settings, input);
    expect(result).toMatchObject({ status: 0 });
    return result;
  }

  async function doctorOnRestores(settings = env) {
    const { status, stdout } = await runKeyloom(['doctor'], settings);
    return [status, stdout.match(/^FAIL {2}restore: .*/gm) ?? []];
  }

  async function startProvider() {
    const { publicKey, privateKey } = await generateKeyPair('ES256');
    const keys = [{ ...(await exportJWK(publicKey)), kid: 'a' }];
    const { url } = await startReceiver(() => ({ body: { keys } }));
    const issuer = 'https://login.example.com';
    await app.configure('migration', { issuer, audience: 'shop', jwks_url: url });
    return {
      newToken: () =>
        new SignJWT({ iss: issuer, aud: 'shop', sub: 'ada', jti: randomUUID() })
          .setProtectedHeader({ alg: 'ES256', kid: 'a' })
          .setIssuedAt()
          .setExpirationTime('1h')
          .sign(privateKey),
      exchange: (token) => app.front('POST', 'migration', { token }),
    };
  }

  async function fill() {
    app = await TestApp.create({
      target: keyloom.target,
      passkey: { on_cloned_passkey: 'quarantine' },
    });
    hook = await subscribe(app, PASSKEY_CHANGES);
    removalsHook = await subscribe(app, REMOVALS);
    provider = await startProvider();
    const names = 'robbed suspended pardoned erased recovering locked revoking bystander framed';
    const users = {};
    for (const name of names.split(' ')) users[name] = await app.enrol();

    users.copied = await app.enrol();

    const stolen = new Authenticator();
    await ok((await app.signIn(users.robbed.userId)).register(stolen));
    const address = email();
    await ok(app.manage('POST', `users/${users.robbed.userId}/identifiers`, address));
    await invite(keyloom.target, newEmail(), 'admin');
    const erasedOperator = JSON.parse((await consoleCommand(keyloom.target, 'list')).stdout);
    const operatorEmail = newEmail();
    const link = await invite(keyloom.target, operatorEmail, 'admin');
    return {
      ...{ ...users, stolen, address, operatorEmail, erasedOperator },
      operator: await enrol(keyloom.target, link),
      leakedKey: await withNewKey(app, { name: 'leaked' }),
      keptKey: await withNewKey(app, { name: 'kept' }),
      recoveryLink: await app.loginToken(users.recovering.userId, { recovery: true }),
      signingKeys: (await app.jwks()).keys.map(({ kid }) => kid),
      idToken: await provider.newToken(),
    };
  }

  async function takeAccessAway() {
    const { robbed, locked, revoking, recovering } = before;
    for (let n = 0; n < 3; n++) await app.signInWithPasskey(robbed.passkey);
    await removePasskey(robbed, before.stolen);
    await ok(app.manage('DELETE', `users/${robbed.userId}/identifiers`, before.address));
    for (const signCount of [5, 4]) await app.tryPasskey(before.copied.passkey, { signCount });
    await setStatus(before.suspended, 'suspended');
    await setStatus(before.pardoned, 'suspended');
    await setStatus(before.pardoned, 'active');
    await ok(app.manage('DELETE', `users/${before.erased.userId}`));
    await ok(app.manage('POST', `users/${locked.userId}/lockdown`, { remove_passkeys: 'all' }));
    await ok(revoking.session.call('POST', 'me/revoke?target=all'));
    await ok(app.manage('DELETE', `management_keys/${before.leakedKey.key.id}`));
    const rotation = { purpose: 'access', revoke_previous: true };
    await ok(app.manage('POST', 'signing_keys/rotate', rotation));
    await app.configure('tokens', { access_token_ttl: 120 });
    recovering.lostPasskey = new Authenticator();
    await ok((await app.finalize(before.recoveryLink)).register(recovering.lostPasskey));
    await ok(provider.exchange(before.idToken));
    for (const args of [[before.operatorEmail], [before.erasedOperator.email, '--erase']]) {
      expect((await consoleCommand(keyloom.target, 'remove', ...args)).status).toBe(0);
    }
  }

  /** What a run from the topics must do, whichever way the events were saved. */
  function expectedSteps() {
    const { robbed, suspended, pardoned, erased, locked, revoking } = before;
    const of = ({ userId }, ...steps) =>
      steps.map((step) => `user ${userId} of app ${app.id}: ${step}`);
    const losesOnlyPasskey = (user) =>
      of(user, `remove the passkey ${user.passkey.id}`, 'lock down');
    const operator = `operator ${before.operator.session.userId.replace('usr', 'opr')}`;
    return [
      `app ${app.id}: revoke the management key ${before.leakedKey.key.id}`,
      ...of(robbed, `remove the passkey ${before.stolen.id}`, 'remove the email_address idn_'),
      ...of(before.copied, `quarantine the passkey ${before.copied.passkey.id}`),
      ...[suspended, pardoned].flatMap((user) => of(user, 'suspend')),
      ...[erased, locked, revoking].flatMap(losesOnlyPasskey),
      ...of(erased, 'suspend', 'erase, but only with --erase'),
      ...[`${operator}: remove the passkey `, `${operator}: remove from the console`],
      `operator ${before.erasedOperator.id}: remove from the console`,
      `operator ${before.erasedOperator.id}: erase, but only with --erase`,
    ].sort();
  }

  const matching = (steps) => steps.map((step) => expect.stringContaining(step));

  beforeAll(async () => {
    [server, broker] = await Promise.all([startSystemPostgres(), startBroker()]);
    const PORT = String(await freePort());
    env = {
      ...{ ...newSecrets(), ...broker.env, KAFKA_PARTITIONS: '2', RATE_LIMITS: 'off' },
      ...{ PORT, CONSOLE_URL: `http://localhost:${PORT}`, DATABASE_URL: await newDatabase() },
    };
    originalUrl = env.DATABASE_URL;
    await start();
    before = await fill();
    await hook.received(11);
    await keyloom.stop();
    // Like a copy of the server's files, this leaves no trace in the rows.
    copyUrl = await newDatabase(`TEMPLATE ${new URL(originalUrl).pathname.slice(1)}`);

    await start();
    dump = runPostgresTool('pg_dump', ['--format=custom', originalUrl]);
    await takeAccessAway();
    await hook.received(16);
    await allRelayed();
  }, 300_000);
  afterAll(async () => {
    await keyloom?.stop();
    await Promise.all([broker?.stop(), server?.stop()]);
  });

  test('is not suspected while nothing is lost, even after an archive', async () => {
    expect((await app.tryPasskey(new Authenticator())).status).toBe(401);
    await soon(async () => expect(await eventsOn(env, 'assertion_failed')).toHaveLength(2));
    const archive = ['archive', '--older-than', '0s', '--to', keyloom.target.env.DATA_DIR];
    const failures = `SELECT FROM event_log.events WHERE stream_type = 'assertion_failure'`;
    await soon(async () => {
      await runKeyloom(archive, env);
      expect(await query(originalUrl, failures)).toEqual([]);
    });
    expect(await doctorOnRestores()).toEqual([0, []]);
    expect(await alarm()).toBe(0);
    await keyloom.stop();
  });

  test('is noticed by the topics alone, in doctor, the log and a metric, until that is dismissed', async () => {
    env.DATABASE_URL = copyUrl;
    const sign = /the topic \S+ holds evt_\w+ of \S+, which the log lacks; .*after-restore/;
    expect(await doctorOnRestores(withoutKafka())).toEqual([0, []]);
    expect(await doctorOnRestores()).toEqual([1, [expect.stringMatching(sign)]]);

    await start();
    await soon(() => expect(keyloom.output.join('\n')).toMatch(sign));
    expect(await alarm()).toBe(1);
    // Without after-restore, all of it is back.
    await ok(app.tryPasskey(before.stolen));
    await ok(before.leakedKey.manage('GET', 'users'));

    await afterRestore(['--dismiss']);
    expect(await alarm()).toBe(0);
    await ok(before.keptKey.manage('GET', 'users'));
    await keyloom.stop();
    expect(await doctorOnRestores()).toEqual([0, []]);
  });

  test('from a dump is noticed without Kafka', async () => {
    await restore();
    const sign = expect.stringMatching(/loaded from a dump; .*keyloom after-restore/);
    expect(await doctorOnRestores(withoutKafka())).toEqual([1, [sign]]);
  });

  test('gets the same plan from the topics and from saved events, and a dry run writes nothing', async () => {
    const untouched = await dumpDatabase(env.DATABASE_URL);
    const fromTopics = await afterRestore(['--dry-run']);
    expect(stepsIn(fromTopics)).toEqual(matching(expectedSteps()));
    expect(fromTopics.stdout).toContain('Removals to repeat: 16.');

    const fromInput = (input) => afterRestore(['--dry-run', '--from', '-'], withoutKafka(), input);
    const save = (topic, options) =>
      execFileSync('kcat', ['-Ceq', '-b', env.KAFKA_BROKERS, '-t', topic, ...options]);
    const saved = ALL_TOPICS.map((topic, n) =>
      save(topic, ['-X', 'fetch.wait.max.ms=10', ...[[], ['-J'], ['-K', ' ']][n % 3]]),
    );
    expect(stepsIn(await fromInput(Buffer.concat(saved)))).toEqual(stepsIn(fromTopics));

    // No subscription hears of the console's operators.
    const bodies = removalsHook.requests.map(({ raw }) => `${raw}\r\n`).join('');
    expect(stepsIn(await fromInput(Buffer.from(`\ufeff${bodies}`, 'utf16le')))).toEqual(
      stepsIn(fromTopics).filter((step) => !step.startsWith('operator')),
    );

    const { userId } = before.robbed;
    let printed = '';
    for (const stream of [`app/${app.id}`, `user/${userId}`, `passkeys/${userId}`]) {
      const args = ['events', '--app', app.id, '--stream', stream];
      printed += (await runKeyloom(args, { DATABASE_URL: originalUrl })).stdout;
    }
    expect(stepsIn(await fromInput(printed))).toEqual(
      stepsIn(fromTopics).filter((step) => step.startsWith('app') || step.includes(userId)),
    );

    const deletion = {
      id: newId('evt'),
      app_id: app.id,
      stream_type: 'webhooks',
      stream_id: app.id,
      version: 9,
      type: 'webhook.deleted',
      occurred_at: new Date(),
      data: { id: hook.webhook.id },
    };
    const { stdout } = await fromInput(JSON.stringify(deletion));
    expect(stdout).toContain(
      `The webhook ${hook.webhook.id} of app ${app.id} was changed or deleted`,
    );
    expect(stdout).toContain('keyloom console list');

    const cutShort = ['after-restore', '--dry-run', '--from', '-'];
    expect(await runKeyloom(cutShort, env, printed.slice(0, -30))).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/revoke the management key[^]*Line \d+ cannot be read/),
      stderr: expect.stringContaining('parts of standard input cannot be read'),
    });
    expect(await dumpDatabase(env.DATABASE_URL)).toBe(untouched);
  });

  test('is left alone if the source cannot be used, or the database is not a restored one', async () => {
    const untouched = await dumpDatabase(env.DATABASE_URL);
    const refusal = (message) => ({ status: 1, stderr: expect.stringMatching(message) });
    expect(await runKeyloom(['after-restore', '--from', '-'], env, 'id,type\n')).toMatchObject(
      refusal(/standard input: it holds no events/),
    );
    expect(await runKeyloom(['after-restore', '--from', 'absent.json'], env)).toMatchObject(
      refusal(/cannot use absent.json: ENOENT/),
    );
    const ids = [before.erased.userId, before.pardoned.userId];
    expect(await runKeyloom(['after-restore', '--erase', ...ids], env)).toMatchObject(
      refusal(`nothing was changed, because no saved event erases ${ids[1]};`),
    );
    const KAFKA_BROKERS = `127.0.0.1:${await freePort()}`;
    expect(await runKeyloom(['after-restore'], { ...env, KAFKA_BROKERS })).toMatchObject(
      refusal(/nothing was changed, because the topics cannot be read.*--from/),
    );
    expect(await dumpDatabase(env.DATABASE_URL)).toBe(untouched);
    const DATABASE_URL = await newDatabase();
    expect(await runKeyloom(['after-restore'], { ...env, DATABASE_URL })).toMatchObject(
      refusal(/has no event log/),
    );
  });

  test('loses again what was taken away, and forged records give nothing', async () => {
    const { robbed, suspended, pardoned, framed, erased, locked, revoking, bystander } = before;
    const forge = (topic, type, stream, data, more) => {
      const event = {
        ...{ specversion: '1.0', id: newId('evt'), type, appid: app.id, subject: stream },
        ...{ time: new Date().toISOString(), streamversion: 2 ** 31 - 1, data, ...more },
      };
      return produce(env, topic, [{ value: JSON.stringify(event) }, { value: 'no event' }]);
    };
    const about = ({ userId }) => [`user/${userId}`, { user_id: userId }];
    await forge('user.reactivated', 'user.reactivated', ...about(suspended));
    const [{ id }] = await eventsOn(env, 'user.suspended');
    await forge('user.suspended', 'user.suspended', ...about({ userId: newId('usr') }), { id });
    await forge('config.changed', 'app.config.changed', `app/${app.id}`, {
      section: 'management_keys',
      management_key_ids: [before.leakedKey.key.id, before.keptKey.key.id, newId('key')],
    });
    await forge('passkey.deleted', 'user.passkey.deleted', `passkeys/${framed.userId}`, {
      user_id: framed.userId,
      credential: { credential_id: framed.passkey.id },
    });

    const { stdout } = await afterRestore([]);
    expect(stdout).toContain('Removals repeated: 18.');
    expect(stdout).toContain(`The user ${pardoned.userId} of app ${app.id} was reactivated.`);
    expect(stdout).toContain(`The tokens settings of app ${app.id} changed.`);
    expect(stdout).toContain('New users that are lost: 1. New passkeys that are lost: 1.');
    expect(stdout).toContain('Erasures that need a confirmation: 2.');
    expect(await doctorOnRestores()).toEqual([0, []]);
    await start();

    for (const passkey of [before.stolen, erased.passkey, locked.passkey, revoking.passkey]) {
      expect((await app.tryPasskey(passkey)).status).toBe(401);
    }
    expect((await app.tryPasskey(before.copied.passkey, { signCount: 6 })).status).toBe(401);
    expect((await userOf(robbed)).identifiers).not.toContainEqual(before.address);
    await app.createUser({ identifiers: [before.address] });
    for (const user of [suspended, pardoned, erased]) {
      expect((await userOf(user)).status).toBe('suspended');
    }
    expect((await before.leakedKey.manage('GET', 'users')).status).toBe(401);
    expect((await before.operator.signIn()).status).toBe(401);
    expect((await consoleCommand(keyloom.target, 'list')).stdout).toBe('');

    // The forged removal worked, but no password can add a passkey in the place of that one.
    expect((await userOf(framed)).recovery_required).toBe(true);
    expect((await (await app.signIn(framed.userId)).beginRegistration()).status).toBe(403);

    // Subscribers have seen generation 1 for these two, and take whatever has a lower one for void.
    for (const { userId } of [locked, revoking]) {
      const { id } = await app.signIn(userId);
      const created = await publishedEvents(app.via(keyloom.target), 'user.session.created');
      expect(created.find(({ data }) => data.session_id === id).data.generation).toBe(1);
    }

    for (const { passkey } of [robbed, bystander]) await app.signInWithPasskey(passkey);
    expect((await userOf(robbed)).recovery_required).toBe(false);
    const { events } = await ok(before.keptKey.manage('GET', 'audit?actor=restore'));
    expect(events.map(({ type }) => type)).toContain('user.passkey.deleted');
    expect(await alarm()).toBe(0);
  });

  test('honours no session, link, signing key or ID token from before', async () => {
    const { session } = before.bystander;
    expect((await session.tryRefresh()).status).toBe(401);
    expect((await session.call('GET', 'me/list')).status).toBe(401);
    expect(await app.tryFinalize(before.recoveryLink)).toBeRefused(400, 'invalid_challenge_token');
    const published = (await app.jwks()).keys.map(({ kid }) => kid);
    expect(published.filter((kid) => before.signingKeys.includes(kid))).toEqual([]);

    expect(await provider.exchange(before.idToken)).toBeRefused(401, 'unauthorized');
    await ok(provider.exchange(await provider.newToken()));
  });

  test('publishes higher versions than any before, which its own readers understand', async () => {
    const { robbed } = before;
    // Two registrations, the lost removal, and its repetition.
    await soon(() => expect(versionsSentFor(robbed)).toHaveLength(4));
    await removePasskey(robbed, robbed.passkey);
    await soon(() => expect(versionsSentFor(robbed)).toHaveLength(5));
    // Deliveries can overtake each other.
    const sent = versionsSentFor(robbed).sort((a, b) => a - b);
    expect(sent).toEqual([1, 2, 6, expect.any(Number), sent[3] + 2]);
    expect(sent[3]).toBeGreaterThan(6);

    const onTopic = async () =>
      (await kcat(env, 'passkey.deleted')).flatMap(({ key, payload }) =>
        key === robbed.userId ? JSON.parse(payload).streamversion : [],
      );
    expect((await runKeyloom(['republish', '--topic', 'passkey.deleted'], env)).status).toBe(0);
    expect(await onTopic()).toEqual([6, sent[3], sent[4], sent[3], sent[4]]);

    const session = await app.signIn(robbed.userId);
    await soon(async () => {
      expect((await session.refresh()).has_passkey).toBe(false);
      const series = 'keyloom_has_passkey_reads_total{source="read_model"}';
      expect(await readMetric(keyloom.target, series)).toBeGreaterThan(0);
    });
  });

  test('erases in a second run, which repeats nothing else', async () => {
    await setStatus(before.pardoned, 'active');
    // An erasure that is not confirmed suspends its user, or removes its operator, only once.
    await setStatus(before.erased, 'active');
    const ofOperator = await afterRestore(['--dry-run', '--erase', before.erasedOperator.id]);
    expect(stepsIn(ofOperator)).toEqual([
      `operator ${before.erasedOperator.id}: erase`,
      `user ${before.erased.userId} of app ${app.id}: erase, but only with --erase`,
    ]);
    expect(stepsIn(await afterRestore(['--dry-run']))).toEqual(
      matching(Array(2).fill('erase, but only with --erase')),
    );

    const second = await afterRestore(['--erase', before.erased.userId, before.erasedOperator.id]);
    expect(stepsIn(second)).toEqual([
      `operator ${before.erasedOperator.id}: erase`,
      `user ${before.erased.userId} of app ${app.id}: erase`,
    ]);
    expect(second.stdout).not.toContain('need a confirmation');

    expect(await app.manage('GET', `users/${before.erased.userId}`)).toBeRefused(404, 'not_found');
    const keys = 'SELECT FROM keys.user_keys WHERE user_id = $1';
    expect(await query(env.DATABASE_URL, keys, [before.erased.userId])).toEqual([]);
    await app.signInWithPasskey(before.pardoned.passkey);
    await keyloom.stop();
  });

  test('a second time is still suspected if the command is killed', async () => {
    await restore();
    const { child, output } = spawnKeyloom(['after-restore'], withoutKafka());
    await soon(() => expect(output.join('\n')).toContain('the new root key'));
    process.kill(await child.pid, 'SIGKILL');
    await child.exited;
    // As the relay does if the services are started now.
    const sql = { query: (text, values) => query(env.DATABASE_URL, text, values) };
    await reportLostEvent(sql, 'a topic has an event that the log lacks', new Date());
    const sign = expect.stringContaining('after-restore has not finished');
    expect((await runKeyloom(['after-restore', '--dismiss'], env)).stderr).toContain(
      'cannot be dismissed',
    );
    expect(await doctorOnRestores(withoutKafka())).toEqual([1, [sign]]);
  });

  test('with no source says what it cannot know, and still raises the versions', async () => {
    const highest = Math.max(...versionsSentFor(before.robbed));
    const { stdout } = await afterRestore([], withoutKafka());
    expect(stdout).toMatch(/cannot know what was taken away[^]*management keys .* are back/);
    expect(await doctorOnRestores()).toEqual([0, []]);

    await start();
    expect((await before.bystander.session.tryRefresh()).status).toBe(401);
    expect((await app.tryFinalize(before.recoveryLink)).status).toBe(400);
    await removePasskey(before.robbed, before.stolen);
    await soon(() => expect(Math.max(...versionsSentFor(before.robbed))).toBeGreaterThan(highest));
    expect(await alarm()).toBe(0);
  });
});
