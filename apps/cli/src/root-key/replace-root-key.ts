import type { INestApplicationContext } from '@nestjs/common';
import { recordAction } from '#libs/access';
import { ROOT_KEY_ACTOR } from '#libs/contracts';
import { Database, type Sql } from '#libs/database';
import { EventFinder, EventStore } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { UserLookups } from '#libs/personal-data';
import { workContext } from '#libs/telemetry';
import { SessionSweeper } from '../../../sessions/src/sessions.module.js';
import { changeKeys, outwaitLeases, requireChangeableKeys, takeKeysTurn } from './key-changes.js';
import { listSecretsToChange } from './list-secrets.js';
import { rekeyLookups } from './rekey-lookups.js';
import { resealUserKeys } from './reseal-keys.js';

/**
 * Replaces the root key under traffic, and returns the secrets that people must change. Each run adds
 * a new root key and brings everything to it, so one that was cut short needs no state to resume from.
 */
export async function replaceRootKey(
  context: INestApplicationContext,
  { isConfirmed }: { isConfirmed: boolean },
): Promise<string[]> {
  await using cleanup = new AsyncDisposableStack();
  await takeKeysTurn(context, cleanup);
  await requireChangeableKeys(context, isConfirmed);
  const [database, keyring, store] = [
    context.get(Database),
    context.get(Keyring),
    context.get(EventStore),
  ];
  const generation = keyring.state.newest + 1;

  console.error('Giving every replica the new root key.');
  await changeKeys(context, { newest: generation });
  await outwaitLeases();

  console.error('Switching to it, and revoking every signing key.');
  await changeKeys(context, { active: generation }, (sql) => revokeSigningKeys(sql, store));
  await outwaitLeases();

  console.error('Ending the sessions and grants from before.');
  await context.get(SessionSweeper).endAllUpTo(await context.get(EventFinder).lastSequence());

  console.error("Moving the users' keys and lookups to it.");
  await resealUserKeys(database, keyring);
  await rekeyLookups(database, context.get(UserLookups));
  await changeKeys(context, { settled: generation });
  await outwaitLeases();
  // Until now the replicas stored each new lookup under the old key too.
  await rekeyLookups(database, context.get(UserLookups));

  return listSecretsToChange(store);
}

/** The replacement of each is made when it is first needed. */
async function revokeSigningKeys(sql: Sql, store: EventStore): Promise<void> {
  const revoked = await sql.query<{ app_id: string; purpose: string }>(
    `WITH revoked AS (DELETE FROM keys.app_keys RETURNING app_id, purpose)
     SELECT DISTINCT app_id, purpose FROM revoked`,
  );
  await workContext.run({ actor: ROOT_KEY_ACTOR }, async () => {
    for (const { app_id, purpose } of revoked) {
      const data = { purpose, delay_seconds: 0, revoke_previous: true };
      await recordAction(store, app_id, { type: 'signing_key.rotated', data }, sql);
    }
  });
}
