import { setTimeout as sleep } from 'node:timers/promises';
import type { INestApplicationContext } from '@nestjs/common';
import type pg from 'pg';
import { Database, isLockConflict, type Sql } from '#libs/database';
import { KEY_LEASE_MS, Keyring, type KeyState, RootKey, wrapKeys } from '#libs/keys';
import { StartupError } from '#libs/runtime';
import { Settings } from '#libs/settings';
import { messageOf } from '#libs/telemetry';
import type { ServiceName } from '../../../standalone/src/index.js';
import { keysOf } from '../provision/service-keys.js';

// For a read that was sent just before the commit, and for clocks that tick at different rates.
const MARGIN_MS = 200;
const POLL_MS = 100;

/** Refuses, before anything has changed, what would stop a replica that may still be running. */
export async function requireChangeableKeys(
  context: INestApplicationContext,
  isConfirmed: boolean,
): Promise<void> {
  const root = await RootKey.find(context.get(Database));
  if (!root?.isUnder(context.get(Settings).masterKeys[0])) {
    throw new StartupError(
      'only MASTER_KEY_SECONDARY opens the root key; run `keyloom rotate-master-key` first',
    );
  }
  if (root.mayHave020 && !isConfirmed) {
    throw new StartupError(
      'an earlier release made this database, and no replica of 0.2.0 can use it afterwards; ' +
        'once none is left, run this again with --yes',
    );
  }
}

/** Commands that change the keys take turns, until `cleanup` runs or their process dies. */
export async function takeKeysTurn(
  context: INestApplicationContext,
  cleanup: AsyncDisposableStack,
): Promise<void> {
  const client = cleanup.adopt(await context.get(Database).connectAlone(), (open) => open.end());
  await client.query('SET idle_in_transaction_session_timeout = 0');
  for (let attempt = 0; !(await tryToLock(client)); attempt++) {
    if (attempt === 0) console.error('Waiting for another command that changes the keys.');
    await sleep(POLL_MS);
  }
  await context.get(Keyring).refresh();
}

/** Not an advisory lock, which a service could hold for ever. This one stops no read or write. */
async function tryToLock(client: pg.Client): Promise<boolean> {
  try {
    await client.query('BEGIN; LOCK TABLE keys.services IN SHARE UPDATE EXCLUSIVE MODE NOWAIT');
    return true;
  } catch (error) {
    if (!isLockConflict(error)) throw error;
    await client.query('ROLLBACK');
    return false;
  }
}

/** One commit stores the new state, wraps each service's keys again, and runs `alongside`. */
export async function changeKeys(
  context: INestApplicationContext,
  changes: Partial<KeyState>,
  alongside?: (sql: Sql) => Promise<void>,
): Promise<void> {
  const [keyring, { masterKeys }] = [context.get(Keyring), context.get(Settings)];
  await context.get(Database).transaction(async (sql) => {
    const root = await (await RootKey.lock(sql)).update(sql, masterKeys, changes);
    await alongside?.(sql);
    const services = await sql.query<{ service: ServiceName; sealed_public_key: string }>(
      'SELECT service, sealed_public_key FROM keys.services',
    );
    for (const { service, sealed_public_key } of services) {
      const publicHalf = openPublicHalf(keyring, service, sealed_public_key);
      const wrapped = await wrapKeys(root.open(masterKeys), keysOf(service), publicHalf);
      await sql.query('UPDATE keys.services SET wrapped_keys = $2 WHERE service = $1', [
        service,
        wrapped,
      ]);
    }
  });
  await keyring.refresh();
}

/** Afterwards no replica admits a request under the keys from before the last change. */
export function outwaitLeases(): Promise<void> {
  return sleep(KEY_LEASE_MS + MARGIN_MS);
}

function openPublicHalf(keyring: Keyring, service: ServiceName, sealed: string): Buffer {
  try {
    return keyring.unseal('service key', service, sealed);
  } catch (error) {
    throw new StartupError(
      `the stored public key of ${service} has been tampered with (${messageOf(error)}); run \`keyloom provision\``,
    );
  }
}
