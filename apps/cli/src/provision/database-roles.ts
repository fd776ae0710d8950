import { createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { Database, type Sql } from '#libs/database';
import { sha256 } from '#libs/keys';
import { StartupError } from '#libs/runtime';
import { messageOf } from '#libs/telemetry';
import type { Credentials, Identity } from './credentials.js';

const SCRAM_ITERATIONS = 4096;
// PostgreSQL allows 63 bytes, of which the service's name and a suffix take up to 18.
const LONGEST_PREFIX = 45;

export async function hasRole(sql: Sql, role: string): Promise<boolean> {
  return (await sql.query('SELECT FROM pg_roles WHERE rolname = $1', [role])).length > 0;
}

/** Roles belong to the whole server, so one of the usual name may be another installation's. */
export async function unusedRoleName(sql: Sql, database: string, service: string): Promise<string> {
  const name = `${database.slice(0, LONGEST_PREFIX)}_${service}`.toLowerCase().replace(/\W/g, '_');
  return (await hasRole(sql, name)) ? `${name}_${randomBytes(3).toString('hex')}` : name;
}

export async function mayCreateRoles(sql: Sql): Promise<boolean> {
  const rows = await sql.query(
    'SELECT FROM pg_roles WHERE rolname = current_user AND (rolsuper OR rolcreaterole)',
  );
  return rows.length > 0;
}

export async function logsIn({ DATABASE_URL, DATABASE_DIRECT_URL }: Credentials): Promise<boolean> {
  const database = new Database(DATABASE_DIRECT_URL ?? DATABASE_URL, 1);
  const probe = database.query('SELECT 1').then(Boolean, () => false);
  return probe.finally(() => database.close());
}

/** Makes the role, or gives it this password and takes away the settings that it gave itself. */
export async function setUpRole(sql: Sql, { role, password }: Identity): Promise<void> {
  const exists = await hasRole(sql, role);
  const here = await quotedDatabase(sql);
  const statements = [
    `${exists ? 'ALTER' : 'CREATE'} ROLE "${role}" LOGIN PASSWORD '${scramVerifierOf(password)}'`,
    `ALTER ROLE "${role}" RESET ALL`,
    `ALTER ROLE "${role}" IN DATABASE ${here} RESET ALL`,
    `GRANT CONNECT ON DATABASE ${here} TO "${role}"`,
  ];
  for (const statement of statements) {
    await sql.query(statement).catch((error: unknown) => {
      throw new StartupError(`cannot set up the role ${role}: ${messageOf(error)}`);
    });
  }
}

/** Even without rights, a role's open connection could hold the locks that the services wait for. */
export async function lockOut(sql: Sql, role: string): Promise<void> {
  const elsewhere = await sql.query(
    `SELECT FROM pg_shdepend JOIN pg_roles ON pg_roles.oid = refobjid
       JOIN pg_database ON pg_database.oid = dbid
     WHERE rolname = $1 AND deptype = 'a' AND classid = 'pg_class'::regclass AND datname <> current_database()`,
    [role],
  );
  if (elsewhere.length > 0) {
    return console.error(
      `The role ${role} loses its rights here, but stays, since another database uses it.`,
    );
  }
  try {
    await sql.query(`ALTER ROLE "${role}" NOLOGIN`);
    // Only a member of a role may end its connections.
    await sql.query(`GRANT "${role}" TO CURRENT_USER`);
    await sql.query(
      'SELECT pg_terminate_backend(pid) FROM pg_stat_get_activity(NULL) WHERE usesysid = to_regrole($1)',
      [`"${role}"`],
    );
    await sql.query(`REVOKE "${role}" FROM CURRENT_USER`);
  } catch (error) {
    console.error(
      `Have an administrator end the connections of ${role}, and drop it: ${messageOf(error)}`,
    );
  }
}

/** For a role that `lockOut` has stopped, and that has lost its rights. If it owns something, it stays. */
export async function dropRole(sql: Sql, role: string): Promise<void> {
  await sql.query(`REVOKE CONNECT ON DATABASE ${await quotedDatabase(sql)} FROM "${role}"`);
  await sql.query(`DROP ROLE "${role}"`).catch((error: unknown) => {
    console.error(
      `The role ${role} has no rights here now, but was not dropped: ${messageOf(error)}`,
    );
  });
}

async function quotedDatabase(sql: Sql): Promise<string | undefined> {
  const [here] = await sql.query<{ name: string }>(
    'SELECT quote_ident(current_database()) AS name',
  );
  return here?.name;
}

/** What PostgreSQL stores (RFC 5803), as `psql` sends it, so that no statement log has the password. */
function scramVerifierOf(password: string): string {
  const salt = randomBytes(16);
  const salted = pbkdf2Sync(password, salt, SCRAM_ITERATIONS, 32, 'sha256');
  const keyFor = (name: string): Buffer => createHmac('sha256', salted).update(name).digest();
  const keys = [sha256(keyFor('Client Key')), keyFor('Server Key')];
  return `SCRAM-SHA-256$${SCRAM_ITERATIONS}:${salt.toString('base64')}$${keys.map((key) => key.toString('base64')).join(':')}`;
}
