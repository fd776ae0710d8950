import { newId, rfc3339Now, unixNow } from '#libs/contracts';
import { toColumns } from '#libs/database';
import { Keyring } from '#libs/keys';
import { UserCipher, UserLookups } from '#libs/personal-data';
import { passkeysStream } from '#libs/streams';
import { register } from '../../dist/apps/ceremonies/src/domain/passkeys.js';
import { createUser } from '../../dist/apps/sessions/src/domain/user.js';
import { sha256, ZERO_AAGUID } from '../support/authenticator.ts';
import { headOf } from './feed-head.js';
import { userAt } from './population.js';

const BATCH_SIZE = 2000;
export const CONSUMERS = ['sessions', 'ceremonies', 'projection', 'webhooks'];

/** What the API would store for a user with one passkey, decided by the product's own functions. */
function rowsOf(n, appId, keyring, lookups) {
  const { id, email, passkey, publicKey } = userAt(n);
  const key = sha256(`key ${n}`);
  const cipher = new UserCipher(key, keyring);
  const identifier = {
    id: newId('idn'),
    type: 'email_address',
    personal: cipher.seal({ value: email }),
  };
  const userEvents = createUser(
    id,
    cipher.seal({ profile: {}, external_id: null }),
    [identifier],
    rfc3339Now(),
  );
  const now = unixNow();
  const credential = {
    ...{
      id: passkey.id,
      signCount: 0,
      transports: ['internal'],
      backupState: true,
      createdAt: now,
      lastUsedAt: now,
    },
    key: { public_key: publicKey.toString('base64url'), rp_id: 'example.com' },
    authenticator: { aaguid: ZERO_AAGUID, authenticator_name: '', attestation_trusted: false },
    personal: cipher.seal({ nickname: '' }),
  };
  const passkeyEvents = register(passkeysStream.initial, credential, {
    userId: id,
    sessionId: '',
    now,
  });
  const stored = (stream, events) =>
    events.map(({ type, data }, at) => [
      newId('evt'),
      stream,
      id,
      at + 1,
      type,
      JSON.stringify(data),
    ]);
  const [digest] = lookups.digestsOf(appId, { type: 'email_address', value: email });
  return {
    events: [...stored('user', userEvents), ...stored('passkeys', passkeyEvents)],
    user: [id, keyring.seal('user key', `${appId}/${id}`, key), digest, passkey.id],
  };
}

/** Writes users in bulk: a million through the API would take longer than every measurement. */
export async function seedUsers(database, masterKey, appId, population) {
  const keyring = await Keyring.open(database, [masterKey]);
  const lookups = new UserLookups(database, keyring);
  let writing;
  for (let from = 0; from < population; from += BATCH_SIZE) {
    const rows = Array.from({ length: Math.min(BATCH_SIZE, population - from) }, (_, n) =>
      rowsOf(from + n, appId, keyring, lookups),
    );
    await writing;
    writing = database.query(
      `WITH given AS (SELECT * FROM unnest($2::text[], $3::text[], $4::text[], $5::text[]) AS t (id, key, digest, credential)),
         a AS (INSERT INTO keys.user_keys SELECT $1, id, key FROM given),
         b AS (INSERT INTO sessions.users SELECT $1, id FROM given),
         c AS (INSERT INTO sessions.user_lookups SELECT digest, $1, id FROM given),
         d AS (INSERT INTO ceremonies.credential_owners SELECT $1, credential, id FROM given),
         appended AS (
           INSERT INTO event_log.events (id, stream_type, stream_id, version, type, data, app_id, schema_version, occurred_at)
           SELECT *, $1, 1, now() FROM unnest($6::text[], $7::text[], $8::text[], $9::integer[], $10::text[], $11::json[])
           RETURNING sequence)
       INSERT INTO event_log.unpositioned SELECT sequence FROM appended`,
      [
        appId,
        ...toColumns(
          rows.map(({ user }) => user),
          4,
        ),
        ...toColumns(
          rows.flatMap(({ events }) => events),
          6,
        ),
      ],
    );
    // Lets the statement leave before the next batch takes the thread.
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  await writing;
  const head = await headOf(database);
  for (const reader of [...CONSUMERS, 'notices', 'relay']) {
    await database.query(
      'INSERT INTO event_log.checkpoints VALUES ($1, $2) ON CONFLICT (reader) DO UPDATE SET position = $2',
      [reader, head],
    );
  }
  // An earlier commit, which `compare` also runs, may have no such table.
  const [{ found }] = await database.query(`SELECT to_regclass('projection.positions') AS found`);
  if (found) await database.query('UPDATE projection.positions SET position = $1', [head]);
  return head;
}

/** Gives a user `count` past sign-ins, as copies of their last one. */
export async function seedHistory(database, appId, userId, count) {
  await database.query(
    `INSERT INTO event_log.events (id, stream_type, app_id, stream_id, version, type, schema_version, data, occurred_at)
     SELECT id, stream_type, app_id, stream_id, version + n, type, schema_version, data, occurred_at
     FROM (SELECT * FROM event_log.events WHERE stream_type = 'passkeys' AND app_id = $1 AND stream_id = $2
           ORDER BY version DESC LIMIT 1) last, generate_series(1, $3) n`,
    [appId, userId, count],
  );
  await database.query(
    `INSERT INTO sessions.refresh_state (session_id, app_id, user_id, generation, last_seen_at, expires_at)
     SELECT 'past_' || $2 || n, $1, $2, 0, now(), now() + interval '1 day' FROM generate_series(1, $3) n`,
    [appId, userId, count],
  );
}
