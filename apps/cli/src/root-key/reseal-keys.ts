import type { Database, Sql } from '#libs/database';
import type { KeyPurpose, Keyring, SealPurpose } from '#libs/keys';
import { userKeyPurpose } from '#libs/personal-data';
import { messageOf } from '#libs/telemetry';
import { commitGently, PAGE_SIZE } from './commit-gently.js';

interface UserKeyRow {
  app_id: string;
  user_id: string;
  sealed_key: string;
}

/** Seals the users' keys under the active root key. With `appId`, only those of that app. */
export async function resealUserKeys(
  database: Database,
  keyring: Keyring,
  appId?: string,
): Promise<void> {
  const isCurrent = (sealed: string): boolean => sealed.startsWith(`${keyring.state.active}.`);
  for (let after = [appId ?? '', '']; ;) {
    const page = await database.query<UserKeyRow>(
      `SELECT app_id, user_id, sealed_key FROM keys.user_keys
       WHERE (app_id, user_id) > ($1, $2) AND app_id <= $3 ORDER BY app_id, user_id LIMIT ${PAGE_SIZE}`,
      [...after, appId ?? '~'],
    );
    const last = page.at(-1);
    if (!last) return;
    after = [last.app_id, last.user_id];

    const rows = page
      .filter(({ sealed_key }) => !isCurrent(sealed_key))
      .map(({ app_id, user_id, sealed_key }) => [
        ...[app_id, user_id],
        reseal(keyring, userKeyPurpose(app_id), `${app_id}/${user_id}`, sealed_key),
      ]);
    // An update, so that the key of a user who is erased meanwhile does not come back.
    await commitGently(
      database,
      `UPDATE keys.user_keys SET sealed_key = resealed
       FROM unnest($1::text[], $2::text[], $3::text[]) AS given (app, owner, resealed)
       WHERE app_id = app AND user_id = owner`,
      rows,
    );
  }
}

/** Release 0.2.0 sealed the signing keys of all purposes under one key, which no service is given. */
export async function resealSigningKeys(sql: Sql, keyring: Keyring): Promise<void> {
  const rows = await sql.query<{ app_id: string; purpose: KeyPurpose; sealed_key: string }>(
    `SELECT app_id, purpose, sealed_key FROM keys.app_keys WHERE sealed_key NOT LIKE '%.%'`,
  );
  for (const { app_id, purpose, sealed_key } of rows) {
    const resealed = reseal(keyring, `${purpose} key`, `${app_id}/${purpose}`, sealed_key);
    await sql.query(
      'UPDATE keys.app_keys SET sealed_key = $4 WHERE app_id = $1 AND purpose = $2 AND sealed_key = $3',
      [app_id, purpose, sealed_key, resealed],
    );
  }
}

/** A damaged key stays as it is, so that one row cannot keep a rotation from its end. */
function reseal(keyring: Keyring, purpose: SealPurpose, owner: string, sealed: string): string {
  try {
    return keyring.seal(purpose, owner, keyring.unseal(purpose, owner, sealed));
  } catch (error) {
    console.error(`The ${purpose} of ${JSON.stringify(owner)} does not open: ${messageOf(error)}`);
    return sealed;
  }
}
