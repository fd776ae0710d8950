import type { Sql } from '#libs/database';
import { hasRole } from './database-roles.js';
import { describe, type Right } from './rights.js';
import { EXTEND_FEED } from './row-guards.js';

// They count what a role has through PUBLIC or another role too.
const ON_OUR_OBJECTS = `
  WITH ours AS (
    SELECT pg_class.oid, nspname || '.' || relname AS name
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE nspname = ANY($2) AND relkind IN ('r', 'p')
  )
  SELECT privilege, name AS on, NULL AS column
  FROM ours, unnest('{SELECT,INSERT,UPDATE,DELETE,TRUNCATE,REFERENCES,TRIGGER}'::text[]) privilege
  WHERE has_table_privilege($1, oid, privilege)
  UNION ALL
  SELECT privilege, name, attname::text
  FROM ours JOIN pg_attribute ON attrelid = oid AND attnum > 0 AND NOT attisdropped,
    unnest('{SELECT,INSERT,UPDATE,REFERENCES}'::text[]) privilege
  WHERE has_column_privilege($1, oid, attnum, privilege) AND NOT has_table_privilege($1, oid, privilege)
  UNION ALL
  SELECT 'USAGE', nspname, NULL FROM pg_namespace
  WHERE nspname = ANY($2) AND has_schema_privilege($1, oid, 'USAGE')`;

// A role that can create a function anywhere can set a trap for the owner's next command.
const BEYOND_TABLES = `
  SELECT name FROM pg_roles, LATERAL (VALUES (rolsuper, 'SUPERUSER'), (rolcreaterole, 'CREATEROLE'),
    (rolcreatedb, 'CREATEDB'), (rolreplication, 'REPLICATION'),
    (has_database_privilege(oid, current_database(), 'CREATE'), 'CREATE on the database'),
    (has_parameter_privilege(oid, 'session_replication_role', 'SET'), 'SET on session_replication_role')
  ) attributes (is_held, name) WHERE rolname = $1 AND is_held
  UNION ALL
  SELECT 'membership of ' || roleid::regrole FROM pg_auth_members
  WHERE member = (SELECT oid FROM pg_roles WHERE rolname = $1)
  UNION ALL
  SELECT 'CREATE on schema ' || nspname FROM pg_namespace
  WHERE nspname NOT LIKE 'pg\\_%' AND has_schema_privilege($1, oid, 'CREATE')
  UNION ALL
  SELECT 'EXECUTE on ' || signature
  FROM pg_proc JOIN pg_namespace ON pg_namespace.oid = pronamespace,
    concat(nspname, '.', proname, '(', oidvectortypes(proargtypes), ')') signature
  WHERE nspname = ANY($2) AND prosecdef AND signature <> '${EXTEND_FEED}'
    AND has_function_privilege($1, pg_proc.oid, 'EXECUTE')`;

/** All that a role may do, as `describe` writes it. Nothing if the server has no such role. */
export async function actualRightsOf(
  sql: Sql,
  role: string,
  schemas: string[],
): Promise<string[] | undefined> {
  if (!(await hasRole(sql, role))) return undefined;
  const beyond = await sql.query<{ name: string }>(BEYOND_TABLES, [role, schemas]);
  const rights = await sql.query<Right>(ON_OUR_OBJECTS, [role, schemas]);
  return [...beyond.map(({ name }) => name), ...rights.map(describe)];
}
