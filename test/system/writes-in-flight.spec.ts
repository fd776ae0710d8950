import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import pg from 'pg';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, query } from '#test/launch';
import { openNoticeInbox, tokenOf } from '#test/notices';
import { holdingAt } from '#test/table-lock';
import { email, entry, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { eventually } from '#test/waiting';

const REGISTER_EMAIL = 'prld:email:register';

let keyloom, url;
beforeAll(async () => {
  url = await createDatabase();
  keyloom = await launch(['start'], { ...newSecrets(), DATABASE_URL: url });
});
afterAll(() => keyloom.stop());

/** A user with a passkey, in a session that it signed in and that may change passkeys. */
async function setUp() {
  const byCode = entry('code', {
    identifier_types: ['email_address'],
    steps: [step('verify_email')],
  });
  const app = await TestApp.create({
    ...{ target: keyloom.target, level: 'strict', passkey: { granted_scopes: [WRITE] } },
    entries: [entry(TRANSFER), byCode, { scope: REGISTER_EMAIL, mode: 'managed' }],
  });
  const [inbox, { passkey, userId }] = [await app.openInbox(), await app.enrol()];
  const session = await app.signInWithPasskey(passkey);
  const manage = (method, path, body) => ok(app.manage(method, `users/${userId}${path}`, body));
  const identifiers = async () => (await manage('GET', '')).user.identifiers;
  return { app, inbox, passkey, userId, session, manage, identifiers };
}

const held = (table, send, meanwhile) =>
  holdingAt(url, table, send, (pids) => {
    expect(pids).not.toEqual([]);
    return meanwhile(pids);
  });

const ENDINGS = {
  'a suspension': async ({ manage }) => {
    await manage('PUT', '/status', { status: 'suspended' });
    await manage('PUT', '/status', { status: 'active' });
  },
  'the end of all sessions': ({ manage }) => manage('DELETE', '/sessions'),
  'the end of its session': ({ manage, session }) => manage('DELETE', `/sessions/${session.id}`),
  'a lockdown': ({ manage }) => manage('POST', '/lockdown', {}),
};

/** Each gives a table that only its commit writes to, and the request. */
const WRITES = {
  'a registration': async ({ session }) => {
    const body = await session.prepareRegistration(new Authenticator());
    return ['ceremonies.credential_owners', () => session.finishRegistration(body)];
  },
  'a removal': ({ session, passkey }) => [
    'ceremonies.former_owners',
    () => session.call('DELETE', `me/passkeys/${passkey.id}`),
  ],
  'a new address': async ({ session, inbox }) => {
    const approval = await session.approveByCode(REGISTER_EMAIL, inbox, {
      identifier: email().value,
    });
    return ['keys.spent_tokens', () => session.tryRefresh(approval)];
  },
  'the redemption of a login': ({ app, session }) => [
    'keys.spent_tokens',
    () => app.manage('POST', 'logins/redeem', { access_token: session.accessToken }),
  ],
};

describe.each(Object.entries(WRITES))('%s in flight', (_write, prepare) => {
  test.each(Object.entries(ENDINGS))('does not land after %s', async (_ending, end) => {
    const given = await setUp();
    const before = await given.identifiers();
    const [table, send] = await prepare(given);
    expect(await held(table, send, () => end(given))).toBeRefused(401, 'unauthorized');
    expect(await given.identifiers()).toEqual(before);
  });
});

test("a recovery's registration in flight does not land after a newer link", async () => {
  const { app, userId } = await setUp();
  const newLink = () => app.loginToken(userId, { recovery: true });
  const [table, send] = await WRITES['a registration']({
    session: await app.finalize(await newLink()),
  });
  expect(await held(table, send, newLink)).toBeRefused(403, 'insufficient_scope');
});

describe('a login that is being finalized', () => {
  const finalizeDuring = async (meanwhile) => {
    const given = await setUp();
    const { app, userId } = given;
    const token = await app.loginToken(userId);
    const send = () => app.tryFinalize(token);
    return held('keys.spent_tokens', send, () => meanwhile(given));
  };

  test.each(['a suspension', 'the end of all sessions', 'a lockdown'])(
    'starts no session after %s',
    async (ending) => {
      const answer = await finalizeDuring(ENDINGS[ending]);
      expect(answer).toBeRefused(400, 'invalid_challenge_token', /revoked before it was finalized/);
    },
  );

  test('starts its session after the end of something that it does not rest on', async () => {
    const answer = await finalizeDuring(async ({ manage }) => {
      const address = email();
      await manage('POST', '/identifiers', address);
      await manage('DELETE', '/identifiers', address);
    });
    expect(answer.status).toBe(200);
  });
});

test('a write in flight lands after the end of something that it does not rest on', async () => {
  const given = await setUp();
  const address = email();
  await given.manage('POST', '/identifiers', address);
  const [table, send] = await WRITES['a registration'](given);
  expect(
    (await held(table, send, () => given.manage('DELETE', '/identifiers', address))).status,
  ).toBe(200);
});

test("an approval's redemption does not land after a lockdown that is still committing", async () => {
  const { app, session, passkey, userId } = await setUp();
  await session.stepUp(TRANSFER, passkey);
  const redeem = () =>
    app.manage('POST', 'grants/redeem', { access_token: session.accessToken, scope: TRANSFER });
  const waitsForFence = `SELECT FROM pg_locks WHERE classid = hashtext('keyloom.fence')::oid
    AND objid = hashtext($1)::oid AND NOT granted`;
  let redeeming;
  // A lockdown of all passkeys writes to this table after its event, in the same transaction.
  const lockDown = () => app.manage('POST', `users/${userId}/lockdown`, { remove_passkeys: 'all' });
  await ok(
    held('sessions.users', lockDown, async () => {
      redeeming = redeem();
      await eventually(async () =>
        expect(await query(url, waitsForFence, [userId])).not.toEqual([]),
      );
    }),
  );
  expect(await redeeming).toBeRefused(401, 'unauthorized');
});

describe('a request that fails halfway', () => {
  const cancel = (pids) => query(url, 'SELECT pg_cancel_backend(unnest($1::integer[]))', [pids]);

  test("leaves a step's code unspent, however often", async () => {
    const { app, inbox, session, manage } = await setUp();
    await manage('POST', '/identifiers', email());
    const { challenge_token } = await ok(session.requestStepUp('code'));
    const { check } = await app.startCode({ challenge_token });
    const send = () => check(inbox.last().code);
    await refusingWrites('event_log.events', async () => {
      for (let tries = 0; tries < 6; tries++) expect(await send()).toBeRefused(503, 'unavailable');
    });
    const approval = (await ok(send())).challenge_token;
    expect(await send()).toBeRefused(409, 'token_reused');
    expect((await session.refresh(approval)).scope).toContain('code');
  });

  test("leaves a login's code unspent", async () => {
    const { app, inbox, manage } = await setUp();
    const identifier = email();
    await manage('POST', '/identifiers', identifier);
    await ok(app.manage('POST', 'config/login/otp', { channel_type: 'email' }));
    const { check } = await app.startCode({ identifier });
    const send = () => check(inbox.last().code);
    const failed = await holdingAt(url, 'sessions.user_lookups', send, cancel, 'ACCESS EXCLUSIVE');
    expect(failed).toBeRefused(503, 'unavailable');
    await app.finalize((await ok(send())).challenge_token);
    expect(await send()).toBeRefused(400, 'bad_check_code', /used/);
  });

  test('adds no address without spending its approval', async () => {
    const { session, inbox, identifiers } = await setUp();
    const address = email();
    const approval = await session.approveByCode(REGISTER_EMAIL, inbox, {
      identifier: address.value,
    });
    const send = () => session.tryRefresh(approval);
    expect(await held('keys.spent_tokens', send, cancel)).toBeRefused(503, 'unavailable');
    expect(await identifiers()).not.toContainEqual(address);
    await ok(send());
    expect(await identifiers()).toContainEqual(address);
    expect(await send()).toBeRefused(409, 'token_reused');
  });
});

/** While `work` runs, PostgreSQL refuses new rows in a table as it does when its disk is full. */
async function refusingWrites(table, work) {
  await query(
    url,
    `CREATE FUNCTION disk_is_full() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
     CREATE TRIGGER disk_is_full BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION disk_is_full()`,
  );
  await work().finally(() => query(url, 'DROP FUNCTION disk_is_full CASCADE'));
}

// While it is uncommitted, a copy of a user's last event in the next place holds their stream's writers.
const TAKE_NEXT_VERSION = `INSERT INTO event_log.events
    (id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
  SELECT id, stream_type, app_id, stream_id, version + 1, type, schema_version, data, occurred_at
  FROM event_log.events WHERE stream_type = 'user' AND stream_id = $1 ORDER BY version DESC LIMIT 1`;
const WAITING_FOR_ROW = `SELECT FROM pg_stat_activity
  WHERE datname = current_database() AND wait_event = 'transactionid'`;

test('"not me" also removes a passkey that the disputed one adds while it is in flight', async () => {
  const { app, passkey: own, userId, session, manage } = await setUp();
  const [inbox, stolen] = [await openNoticeInbox(app), new Authenticator()];
  await ok(session.register(stolen));
  const token = tokenOf(await inbox.notice({ notice: 'passkey_added' }));
  const thief = await app.signInWithPasskey(stolen);
  const registration = await thief.prepareRegistration(new Authenticator());

  const holder = new pg.Client(url);
  await holder.connect();
  await holder.query('BEGIN');
  await holder.query(TAKE_NEXT_VERSION, [userId]);
  const disputed = app.front('POST', 'notices/dispute', { token });
  try {
    await eventually(async () => expect(await query(url, WAITING_FOR_ROW)).not.toEqual([]));
    await ok(thief.finishRegistration(registration));
  } finally {
    await holder.end();
  }
  await ok(disputed);
  const { credentials } = await manage('GET', '/passkeys');
  expect(credentials.map(({ credential_id }) => credential_id)).toEqual([own.id]);
});
