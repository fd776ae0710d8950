import {
  checkAddress,
  checkCommits,
  Database,
  databaseAddress,
  findOutdated,
  ReadOnlyServer,
  REFUSALS,
  Refused,
  type Schema,
  type Sql,
  tryDisk,
} from '#libs/database';
import { canFindUserHistory } from '#libs/event-store';
import { schemasOf } from '#libs/service-host';
import { isProduction } from '#libs/settings';
import { messageOf } from '#libs/telemetry';
import { loadServices } from '../../../standalone/src/index.js';
import { checkClock } from './check-clock.js';
import { fail, type Finding, type Installation, nameAFew, ok, warn } from './finding.js';

const OLDEST_VERSION = 15;

/** What a server says of itself. */
export interface ServerFacts {
  version: number;
  encoding: string;
  isDurable: boolean;
}

const FACTS = `SELECT current_setting('server_version_num')::integer / 10000 AS version,
  current_setting('server_encoding') AS encoding,
  'off' NOT IN (current_setting('fsync'), current_setting('synchronous_commit')) AS "isDurable"`;

// The log only grows, and only a migration writes to a list of migrations.
const MISSING_FOR_TRAFFIC = `
  SELECT 'USAGE on schema ' || nspname AS missing FROM pg_namespace
  WHERE nspname = ANY($1) AND NOT has_schema_privilege(oid, 'USAGE')
  UNION ALL
  SELECT privilege || ' on ' || nspname || '.' || relname
  FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace,
    unnest(CASE WHEN relname = 'migrations' THEN '{SELECT}'
                WHEN nspname = 'event_log' AND relname IN ('events', 'feed') THEN '{SELECT,INSERT}'
                ELSE '{SELECT,INSERT,UPDATE,DELETE}'::text[] END) privilege
  WHERE nspname = ANY($1) AND relkind IN ('r', 'p') AND NOT has_table_privilege(pg_class.oid, privilege)`;

const MISSING_FOR_MIGRATIONS = `
  SELECT DISTINCT CASE WHEN pg_namespace.oid IS NULL THEN 'CREATE on database ' || current_database()
                       ELSE 'CREATE on schema ' || name END AS missing
  FROM unnest($1::text[]) name LEFT JOIN pg_namespace ON nspname = name
  WHERE NOT coalesce(has_schema_privilege(pg_namespace.oid, 'CREATE'),
                     has_database_privilege(current_database(), 'CREATE'))
  UNION ALL
  SELECT 'ownership of ' || nspname || '.' || relname
  FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE nspname = ANY($1) AND relkind IN ('r', 'p') AND NOT pg_has_role(relowner, 'USAGE')`;

/** Connections that set nothing in their session, and so are safe behind any pooler. */
export function connectGently(url: string, cleanup: AsyncDisposableStack): Database {
  const database = new Database({ url, poolMode: 'transaction', directUrl: url }, 1);
  return cleanup.adopt(database, () => database.close());
}

/** PostgreSQL: the way to it, the server, the role's rights and the schemas. */
export async function* checkDatabase(installation: Installation): AsyncGenerator<Finding> {
  const { env, databaseUrl, cleanup } = installation;
  if (!databaseUrl) {
    yield isProduction(env)
      ? warn('DATABASE_URL', 'unset, which only `start` accepts; set it to your PostgreSQL')
      : ok('DATABASE_URL', 'unset, so `start` runs PostgreSQL in DATA_DIR');
    return;
  }
  const address = databaseAddress(databaseUrl, env);
  const pooled = connectGently(address.url, cleanup);
  const direct = env.DATABASE_DIRECT_URL ? connectGently(address.directUrl, cleanup) : pooled;

  const ways = [await checkPrimary('DATABASE_URL', pooled)];
  if (direct !== pooled) ways.push(await checkPrimary('DATABASE_DIRECT_URL', direct));
  yield* ways;
  if (ways.some(({ status }) => status === 'fail')) return;

  if (/[?&]sslmode=verify-ca\b/.test(address.url) && /[?&]sslrootcert=/.test(address.url)) {
    yield warn(
      'DATABASE_URL',
      'verify-ca accepts any server that the CA has signed for; use verify-full, unless the CA signs for this one alone',
    );
  }

  const directly =
    direct === pooled ? '' : ', and DATABASE_DIRECT_URL is a direct way to the same database';
  yield await checkAddress(address).then(
    () => ok('pooling', `${address.poolMode} mode fits${directly}`),
    (error: unknown) => fail('pooling', messageOf(error)),
  );
  for (const facts of await pooled.query<ServerFacts>(FACTS)) yield judgeServer(facts);
  yield await checkClock(pooled, env);

  // A service's own role has fewer rights, which `checkRoles` examines.
  if (env.SERVICE_KEY) return;
  const schemas = schemasOf(await loadServices());
  const rights = [await checkRights('DATABASE_URL', pooled, schemas)];
  if (direct !== pooled) rights.push(await checkRights('DATABASE_DIRECT_URL', direct, schemas));
  yield* rights;
  yield await checkTemporaryTables(direct);
  // Without its rights, a role cannot tell which migrations have run.
  if (rights.at(-1)?.status !== 'ok') return;
  const migrations = await checkMigrations(direct, schemas);
  yield migrations;
  if (migrations.status === 'ok' && !(await canFindUserHistory(direct))) {
    yield warn('indexes', "a user's export needs more of them; run `keyloom compact --yes`");
  }
}

async function checkPrimary(setting: string, database: Database): Promise<Finding> {
  try {
    await checkCommits(database);
    await tryDisk(database).catch((error: unknown) => {
      // A limit on temporary files says nothing of the disk.
      if (error instanceof Refused) throw error;
    });
    return ok(setting, 'reaches a primary that takes writes');
  } catch (error) {
    return fail(setting, explainFailure(error));
  }
}

function explainFailure(error: unknown): string {
  if (error instanceof ReadOnlyServer) {
    return 'the server is read-only; use the address that follows the primary, or turn default_transaction_read_only off';
  }
  if (error instanceof Refused && error.reason !== 'permission') {
    return `the server refuses writes: ${REFUSALS[error.reason]}`;
  }
  const cause = messageOf(error);
  return /Invalid URL|URI malformed/.test(cause)
    ? 'it is not a valid URL; percent-encode any /, #, ? or % in its password'
    : `${cause}; check its host, port, user, password, database name, sslmode and sslrootcert`;
}

/** Whether Keyloom can run on such a server, and keep its promises there. */
export function judgeServer({ version, encoding, isDurable }: ServerFacts): Finding {
  const subject = 'PostgreSQL';
  if (version < OLDEST_VERSION) {
    return fail(subject, `version ${version} is too old; upgrade to ${OLDEST_VERSION} or later`);
  }
  if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII') {
    return fail(subject, `the database is encoded in ${encoding}; create it with ENCODING 'UTF8'`);
  }
  return isDurable
    ? ok(subject, `version ${version}`)
    : warn(subject, 'a crash can lose answered writes; turn fsync and synchronous_commit on');
}

async function checkRights(setting: string, sql: Sql, schemas: Schema[]): Promise<Finding> {
  const subject = `rights of ${setting}`;
  const missing = await findMissing(sql, MISSING_FOR_TRAFFIC, schemas);
  return missing
    ? fail(subject, `its role lacks ${missing}; grant that, or connect as the owner`)
    : ok(subject, 'its role can use every table');
}

async function checkTemporaryTables(sql: Sql): Promise<Finding> {
  const subject = 'temporary tables';
  const allowed = await sql.query(
    "SELECT WHERE has_database_privilege(current_database(), 'TEMP')",
  );
  return allowed.length > 0
    ? ok(subject, 'allowed')
    : warn(subject, '`import` and `rebuild` need them; grant TEMPORARY on the database');
}

async function checkMigrations(sql: Sql, schemas: Schema[]): Promise<Finding> {
  const subject = 'migrations';
  const outdated = await findOutdated(sql, schemas);
  if (outdated.length === 0) return ok(subject, 'all applied');
  const pending = `pending in ${outdated.map(({ name }) => name).join(', ')}`;
  const missing = await findMissing(sql, MISSING_FOR_MIGRATIONS, outdated);
  return missing
    ? fail(
        subject,
        `${pending}, and the role lacks ${missing}; grant that, or run \`keyloom migrate\` as the owner`,
      )
    : warn(subject, `${pending}; run \`keyloom migrate\`, or let the next start apply them`);
}

/** The first few missing rights, or an empty string. */
async function findMissing(sql: Sql, statement: string, schemas: Schema[]): Promise<string> {
  const rows = await sql.query<{ missing: string }>(statement, [schemas.map(({ name }) => name)]);
  return nameAFew(rows.map(({ missing }) => missing));
}
