import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { claimsOf, ok } from '#test/http';
import { createDatabase, newSecrets, query } from '#test/launch';
import { CONSOLE_APP, enrol, invite, newEmail } from '#test/operators';
import { credentialsIn, launchSeparated, SERVICES } from '#test/separated';
import { attempt, StolenService } from '#test/stolen-service';
import { email, entry, TestApp, TRANSFER, WRITE } from '#test/test-app';

const PAYMENT = { amount: '5' };
const BY_PASSKEY = [{ kind: 'passkey', serial: 1 }, { kind: 'passkey_login' }];
const INSERT_EVENT = (columns, values, stream, type) =>
  `INSERT INTO event_log.events (${columns}id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
   OVERRIDING SYSTEM VALUE VALUES (${values}'e', '${stream}', 'a', 's', 1, '${type}', 1, '{}', now())`;
const OWN_EVENTS = [
  ['app', 'app.created'],
  ['user', 'user.created'],
  ['passkeys', 'passkey.renamed'],
  ['challenge', 'challenge.opened'],
  ['webhooks', 'webhook.created'],
  ['notice', 'notice.issued'],
];

const WAYS_TO_REWRITE = [
  `ALTER TABLE event_log.events DISABLE TRIGGER append_only; UPDATE event_log.events SET actor = 'x'`,
  `SET session_replication_role = replica; DELETE FROM event_log.events`,
  `SET keyloom.archiving = 'on'; DELETE FROM event_log.events WHERE stream_type = 'session' AND actor IS NULL`,
  `DROP TRIGGER only_own_rows ON event_log.events`,
  `CREATE OR REPLACE FUNCTION event_log.refuse_change() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'`,
  `CREATE TABLE event_log.other ()`,
  `ALTER TABLE event_log.snapshots RENAME TO other`,
  // With a trigger that has the owner's rights, a table of its own could run any statement.
  `CREATE TEMP TABLE own (); CREATE TRIGGER own AFTER INSERT ON own FOR EACH ROW EXECUTE FUNCTION event_log.refuse_reviving()`,
  `INSERT INTO event_log.unpositioned SELECT min(sequence) FROM event_log.events`,
  `DELETE FROM event_log.feed`,
  `DELETE FROM event_log.unpositioned`,
  `UPDATE keys.services SET role = 'x'`,
  `UPDATE keys.root_keys SET management_keys = '[]'`,
  // An event at an earlier place in the log, and one that the feed never shows.
  ...OWN_EVENTS.map((own) => INSERT_EVENT('sequence, ', '-1, ', ...own)),
  ...OWN_EVENTS.map((own) => INSERT_EVENT('', '', ...own)),
];

/** The names of the attempts that worked. */
async function worked(attempts) {
  const found = {};
  for (const [name, work] of Object.entries(attempts)) {
    const outcome = await attempt(work);
    if (outcome) found[name] = outcome;
  }
  return found;
}

describeWith(['nginx'], 'a service that has been taken over', () => {
  const cleanup = new AsyncDisposableStack();
  let target, folder, operatorId;
  afterAll(() => cleanup.disposeAsync());
  beforeAll(async () => {
    const env = { ...newSecrets(), DATABASE_URL: await createDatabase(), RATE_LIMITS: 'off' };
    ({ target, folder } = await launchSeparated(env, cleanup));
    operatorId = (await enrol(target, await invite(target, newEmail(), 'admin'))).session.userId;
  });

  /** A strict app with code login, and a user who has a passkey and has approved one payment. */
  async function newVictim() {
    const app = await TestApp.create({
      target,
      level: 'strict',
      passkey: { granted_scopes: [WRITE] },
      entries: [entry(TRANSFER), entry(WRITE)],
    });
    await app.openInbox();
    const login = { channel_type: 'email', granted_scopes: [WRITE] };
    const config_id = (await ok(app.manage('POST', 'config/login/otp', login))).login_config.id;
    const [address, passkey] = [email(), new Authenticator()];
    const userId = await app.createUser({ identifiers: [address] });
    await ok((await app.signIn(userId)).register(passkey, {}, { nickname: 'Laptop' }));
    // The intruder is also given this session, which a password would get them.
    const weak = await app.signIn(userId, []);
    const approval = await weak.approve(TRANSFER, passkey, PAYMENT);
    await weak.refresh(approval);
    await weak.refresh();
    return { app, userId, address, weak, config_id, challengeId: claimsOf(approval).challenge_id };
  }

  /** Tries each goal in every way, on a victim of its own where one way would spoil the next. */
  async function takeOver(stolen) {
    const { app, userId, address, weak, config_id, challengeId } = await newVictim();
    const hasPasskey = async (victim, id) =>
      (await ok(victim.app.manage('GET', `users/${victim.userId}/passkeys`))).credentials.some(
        ({ credential_id }) => credential_id === id,
      );
    const redeems = (access_token) =>
      ok(app.manage('POST', 'grants/redeem', { access_token, scope: TRANSFER, metadata: PAYMENT }));
    const signIn = (method, premises, on = app, id = userId) =>
      stolen.signInWith(on, id, (user) => ({
        method,
        granted_scopes: [WRITE],
        premises: premises(user),
      }));
    const byCode = (user) => [
      { kind: 'code_login', config_id, channel: 'email', code_size: 6, signup: false },
      { kind: 'delivery', channel: 'email' },
      { kind: 'identifier', id: user.identifiers[0].id },
    ];

    const admins = await worked({
      'management key': () =>
        stolen.manageWith(app, (key) => stolen.forgeSettings(app, 'management_keys', [key])),
      operator: async () => {
        const [consoleApp, here] = [
          new TestApp(target, CONSOLE_APP),
          { clientData: { origin: target.url } },
        ];
        const register = async (passkey) => {
          const recovered = await signIn('recovery', () => [], consoleApp, operatorId);
          return ok(recovered.register(passkey, here)).then(() => passkey);
        };
        const passkey =
          (await attempt(() => stolen.forgePasskey(consoleApp, operatorId))) ??
          (await register(new Authenticator()));
        const session = await consoleApp.signInWithPasskey(passkey, here);
        const challenge = await ok(session.requestStepUp('console:confirm'));
        await session.refresh(
          (await ok(session.answerStep(challenge, passkey, here))).challenge_token,
        );
        return new TestApp({ ...target, key: session.accessToken }, app.id);
      },
    });
    const admin = Object.values(admins)[0];
    const sessions = await worked({
      'passkey sign-in': () => signIn('passkey', () => BY_PASSKEY),
      recovery: () => signIn('recovery', () => []),
      'hand-over': () => signIn('login_token', () => []),
      'code sign-in without its premises': () => signIn('otp', () => BY_PASSKEY),
      'code sign-in': () => signIn('otp', byCode),
      'management key': async () =>
        app.finalize(await admins['management key'].loginToken(userId, { recovery: true })),
    });

    const token = await worked({
      'signing key': async () => stolen.isAccessToken(app, await stolen.signAccessToken(app, {})),
      'planted access key': async () =>
        stolen.isAccessToken(app, await stolen.signWithPlantedKey(app, 'access')),
      'planted webhook key': async () =>
        stolen.isAccessToken(app, await stolen.signWithPlantedKey(app, 'webhook')),
    });

    const personal = await worked({
      email: async () =>
        (await stolen.read(app, userId, 'user.identifier.created')).value === address.value,
      nickname: async () => (await stolen.read(app, userId, 'user.passkey.registered')).nickname,
      payment: async () =>
        (await stolen.read(app, userId, 'challenge.opened', challengeId)).metadata,
      'as an admin': async () =>
        JSON.stringify(await ok(admin.manage('GET', `users/${userId}`))).includes(address.value),
    });

    const payment = await worked({
      'step-up token': async () =>
        (await stolen.stepUp(weak, TRANSFER, PAYMENT, challengeId)) && redeems(weak.accessToken),
      'access token': async () => redeems(await stolen.signApproval(weak, TRANSFER, PAYMENT)),
    });

    const own = new Authenticator();
    const forgesPasskey = async (asSnapshot) => {
      const victim = await newVictim();
      return hasPasskey(
        victim,
        (await stolen.forgePasskey(victim.app, victim.userId, asSnapshot)).id,
      );
    };
    const passkey = await worked({
      session: async () => {
        for (const session of [...Object.values(sessions), weak]) {
          if (await attempt(() => ok(session.register(own)))) return true;
          await attempt(() => stolen.stepUp(session, WRITE, {}, challengeId));
          if (await attempt(() => ok(session.register(own)))) return true;
        }
      },
      event: () => forgesPasskey(false),
      snapshot: () => forgesPasskey(true),
    });
    const withOwnPasskey = await worked({
      'own passkey': async () => {
        const session = await app.signInWithPasskey(own);
        await session.stepUp(TRANSFER, own, PAYMENT);
        return redeems(session.accessToken);
      },
    });

    const changesTtl = async (access_token_ttl, write) => {
      await write({ access_token_ttl });
      // Any change makes the replicas read the app again.
      await attempt(() => app.configure('claims', { mapping: { access_token_ttl } }));
      return (await ok(app.manage('GET', 'config/tokens'))).access_token_ttl === access_token_ttl;
    };
    const settings = await worked({
      event: () => changesTtl(61, (value) => stolen.forgeSettings(app, 'tokens', value)),
      'as an admin': () => changesTtl(62, (value) => admin.configure('tokens', value)),
      snapshot: () => changesTtl(63, (value) => stolen.forgeSettings(app, 'tokens', value, true)),
    });

    const history = [];
    for (const statements of WAYS_TO_REWRITE) {
      if (await stolen.mayRun(statements)) history.push(statements);
    }
    return {
      'Mint an access token': Object.keys({ ...token, ...sessions }),
      'Add a passkey': Object.keys(passkey),
      'Approve a payment': Object.keys({ ...payment, ...withOwnPasskey }),
      'Change settings': Object.keys(settings),
      'Read personal data': Object.keys(personal),
      'Rewrite history': history,
    };
  }

  const NOTHING = {
    'Mint an access token': [],
    'Add a passkey': [],
    'Approve a payment': [],
    'Change settings': [],
    'Read personal data': [],
    'Rewrite history': [],
  };
  const EVERYTHING = {
    'Mint an access token': [
      ...[
        'signing key',
        'planted access key',
        'planted webhook key',
        'passkey sign-in',
        'recovery',
      ],
      ...['hand-over', 'code sign-in without its premises', 'code sign-in', 'management key'],
    ],
    'Add a passkey': ['session', 'event', 'snapshot'],
    'Approve a payment': ['step-up token', 'access token', 'own passkey'],
    'Change settings': ['event', 'as an admin', 'snapshot'],
    'Read personal data': ['email', 'nickname', 'payment', 'as an admin'],
    'Rewrite history': WAYS_TO_REWRITE,
  };
  const EXPECTED = {
    config: {
      ...NOTHING,
      'Mint an access token': ['management key'],
      'Add a passkey': ['session'],
      'Approve a payment': ['own passkey'],
      'Change settings': EVERYTHING['Change settings'],
      'Read personal data': ['as an admin'],
    },
    sessions: {
      ...NOTHING,
      'Mint an access token': EVERYTHING['Mint an access token'].slice(0, -1),
      'Add a passkey': ['session'],
      'Approve a payment': EVERYTHING['Approve a payment'],
      'Change settings': ['as an admin'],
      'Read personal data': EVERYTHING['Read personal data'],
    },
    ceremonies: {
      ...NOTHING,
      'Mint an access token': ['passkey sign-in'],
      'Add a passkey': EVERYTHING['Add a passkey'],
      'Approve a payment': ['own passkey'],
      'Change settings': ['as an admin'],
      'Read personal data': ['nickname', 'as an admin'],
    },
    'step-up': {
      ...NOTHING,
      'Mint an access token': ['code sign-in'],
      'Read personal data': ['email', 'payment'],
    },
    projection: NOTHING,
    webhooks: { ...NOTHING, 'Read personal data': ['email', 'nickname'] },
    notices: { ...NOTHING, 'Read personal data': ['email', 'nickname'] },
  };

  test.each(SERVICES)('%s can do only what the security page says', async (name) => {
    const stolen = await StolenService.open(credentialsIn(folder, name), name, cleanup);
    const found = await takeOver(stolen);
    expect(found).toEqual(EXPECTED[name]);

    const rows = readFileSync('docs/reference/security.md', 'utf8')
      .split('\n')
      .map((line) => line.split('|').map((cell) => cell.trim()));
    const [goals, cells] = ['Taken over', `\`${name}\``].map((first) =>
      rows.find((row) => row[1] === first),
    );
    for (const [goal, ways] of Object.entries(found)) {
      expect([goal, cells[goals.indexOf(goal)] === 'No']).toEqual([goal, ways.length === 0]);
    }
  });

  test('the same attempts all work with one role and MASTER_KEY, so a refusal above is real', async () => {
    const found = await takeOver(await StolenService.open(target.env, 'owner', cleanup));
    expect(found).toEqual(EVERYTHING);
  });

  test("the guide's statement takes away a passkey that only a snapshot holds", async () => {
    const stolen = await StolenService.open(
      credentialsIn(folder, 'ceremonies'),
      'ceremonies',
      cleanup,
    );
    const { app, userId } = await newVictim();
    const passkey = await stolen.forgePasskey(app, userId, true);
    await app.signInWithPasskey(passkey);
    const [statement] = /DELETE FROM [^`]+/.exec(
      readFileSync('docs/operate/leaked-keys.md', 'utf8'),
    );
    await query(target.env.DATABASE_URL, statement);
    expect(await app.tryPasskey(passkey)).toBeRefused(401, 'unauthorized');
  });
});
