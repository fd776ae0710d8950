import { query } from '../../support/launch.js';
import { prepareDatabase, startCluster, startStandalone } from '../keyloom.js';
import { repeat } from '../load.js';

const POPULATION = 960;

// A table's size includes its TOAST data and its maps.
const SIZES = `
  SELECT nspname || '.' || relname AS name, pg_table_size(pg_class.oid)::float8 AS bytes
  FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE relkind IN ('r', 'm', 'i') AND nspname !~ '^(pg_|information_schema)'`;

async function signInAndWeigh(keyloom, count) {
  const signIns = await repeat((client) => keyloom.signIn(client), count);
  await keyloom.drain();
  // As autovacuum would in time, this frees what the queues held.
  await query(keyloom.env.DATABASE_URL, 'VACUUM');
  const rows = await query(keyloom.env.DATABASE_URL, SIZES);
  return { signIns, sizes: new Map(rows.map(({ name, bytes }) => [name, bytes])) };
}

async function measureGrowth(start, { postgresPid }, isQuick) {
  await using cleanup = new AsyncDisposableStack();
  const keyloom = await start({ cleanup, postgresPid }, await prepareDatabase(POPULATION));
  // An empty relation grows by whole pages for its first rows, so those are left out.
  const { sizes: before } = await signInAndWeigh(keyloom, POPULATION);
  const { sizes: after, signIns } = await signInAndWeigh(keyloom, isQuick ? 2000 : 5000);

  const growth = [...after]
    .map(([name, bytes]) => [name, (bytes - (before.get(name) ?? 0)) / signIns])
    .sort(([, a], [, b]) => b - a);
  return {
    sign_ins: signIns,
    bytes_per_sign_in: Math.round(growth.reduce((sum, [, bytes]) => sum + bytes, 0)),
    by_relation: Object.fromEntries(
      growth.map(([name, bytes]) => [name, Math.round(bytes)]).filter(([, bytes]) => bytes !== 0),
    ),
  };
}

/** The bytes by which one sign-in grows every table and index, once the consumers have caught up. */
export default async function measureStorage(stage, isQuick) {
  return {
    ...(await measureGrowth(startStandalone, stage, isQuick)),
    cluster: await measureGrowth(startCluster, stage, isQuick),
  };
}
