import type { Sql } from '#libs/database';
import type { PasskeyKey, PasskeyOrigin, Passkeys } from '#libs/streams';
import type { StreamKey } from './stream-key.js';

/** A passkey that a user has or has had. */
export interface Registration {
  sequence: number;
  credentialId: string;
  firstSerial: number;
  origin?: PasskeyOrigin;
}

interface Row {
  sequence: string;
  type: string;
  data: { credential: { credential_id: string }; key: PasskeyKey };
}

/** The types are spelled out so that PostgreSQL can use the partial index on them. */
async function readRegistrations(sql: Sql, user: StreamKey): Promise<Row[]> {
  const rows = await sql.query<Row>(
    `SELECT sequence, type, data FROM event_log.events
     WHERE type IN ('user.passkey.registered', 'user.passkey.deleted') AND app_id = $1 AND stream_id = $2
     ORDER BY version`,
    [user.appId, user.id],
  );
  return rows.filter(({ type }) => type === 'user.passkey.registered');
}

/** The credential id of every passkey that a user has ever had. */
export async function registeredIds(sql: Sql, user: StreamKey): Promise<string[]> {
  return (await readRegistrations(sql, user)).map(({ data }) => data.credential.credential_id);
}

/** Every registration of a user, in order. Their passkeys say which serials went to releases instead. */
export async function registrationsOf(
  sql: Sql,
  user: StreamKey,
  { reissued = [] }: Passkeys,
): Promise<Registration[]> {
  const skipped = new Set(reissued.map(({ serial }) => serial));
  let serial = 0;
  return (await readRegistrations(sql, user)).map(({ sequence, data }) => {
    do serial++;
    while (skipped.has(serial));
    const credentialId = data.credential.credential_id;
    return {
      sequence: Number(sequence),
      credentialId,
      firstSerial: serial,
      origin: data.key.origin,
    };
  });
}
