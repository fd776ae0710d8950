import { eventsWrittenBy, relaysEvents } from '#libs/streams';

// Triggers and not row security, which makes `pg_dump` fail for a backup role, and makes a dump
// fail to restore on a server that lacks these roles.

export const GUARD_TRIGGER = 'only_own_rows';
const SAFE_PATH = 'SET search_path = pg_catalog, pg_temp';

/** Of each service, by name. */
export type Roles = Map<string, string>;

/** An SQL condition under which a service may write the row `ROW`, or nothing if it never may. */
type Rule = (service: string) => string | undefined;

function among(values: string[]): string {
  return `ANY('{${values.join()}}')`;
}

const isOwnGroup: Rule = (service) => `ROW.group_id LIKE '%keyloom-${service}'`;

// `jwks.json` lists webhook keys beside access keys, so a webhook key must never pass for ES256.
const IS_WEBHOOK_KEY = `ROW.purpose = 'webhook'
  AND ROW.public_jwk ->> 'kty' = 'RSA' AND ROW.public_jwk ->> 'alg' = 'PS256'`;
const OWN_SIGNING_KEYS: Record<string, string> = {
  sessions: 'true',
  'step-up': `ROW.purpose = 'challenge' OR ${IS_WEBHOOK_KEY}`,
  webhooks: IS_WEBHOOK_KEY,
  notices: IS_WEBHOOK_KEY,
};

/** The tables that several services write, and the rows that belong to each. */
const RULES: Record<string, Rule> = {
  'event_log.events': (service) =>
    Object.entries(eventsWrittenBy(service))
      .map(([stream, types]) => `ROW.stream_type = '${stream}' AND ROW.type = ${among(types)}`)
      .join(' OR '),
  'event_log.snapshots': (service) =>
    `split_part(ROW.stream_type, '@', 1) = ${among(Object.keys(eventsWrittenBy(service)))}`,
  'event_log.checkpoints': (service) =>
    `ROW.reader = '${service}'${relaysEvents(service) ? ` OR ROW.reader LIKE '%relay'` : ''}`,
  'keys.app_keys': (service) => OWN_SIGNING_KEYS[service],
  'messaging.dead_letters': (service) => `ROW.consumer = '${service}'`,
  'messaging.topic_marks': isOwnGroup,
  'messaging.gaps': isOwnGroup,
};

function refuseUnless(condition: string, message: string): string {
  return `IF (${condition}) IS NOT TRUE THEN
      RAISE insufficient_privilege USING MESSAGE = '${message}';
    END IF;`;
}

// Each event enters the feed once. Otherwise Kafka and the audit trail would miss it, or count it twice.
const REQUIRE_QUEUED = refuseUnless(
  'EXISTS (SELECT FROM event_log.unpositioned WHERE sequence = NEW.sequence)',
  'an event must be queued for the feed',
);
const REQUIRE_NEW_EVENT = refuseUnless(
  'EXISTS (SELECT FROM event_log.events WHERE sequence = NEW.sequence AND xmin = pg_current_xact_id()::xid)',
  'only a new event can be queued for the feed',
);

/** The one function with the owner's rights that a service may call. */
export const EXTEND_FEED = 'event_log.extend_feed_in_runs(integer)';
// As the trigger of a role's temporary table, it would run that role's casts with the owner's rights.
const OWNERS_TRIGGER = 'event_log.refuse_reviving()';

export interface Guard {
  table: string;
  operations: string;
  /** The source of its function, in PL/pgSQL. */
  body: string;
}

export function guardsFor(roles: Roles): Guard[] {
  const requireOwn = (table: string, row: 'NEW' | 'OLD'): string => {
    const cases = [...roles].flatMap(([service, role]) => {
      const isOwn = RULES[table]?.(service)?.replaceAll('ROW.', `${row}.`);
      return isOwn ? `(${isOwn}) AND pg_has_role(to_regrole('"${role}"'), 'USAGE')` : [];
    });
    return refuseUnless(
      cases.join('\n      OR '),
      `this row of ${table} belongs to another service`,
    );
  };
  const guard = (table: string, operations: string, ...checks: string[]): Guard => ({
    ...{ table, operations },
    body: `BEGIN
    IF has_table_privilege('event_log.events'::regclass, 'INSERT') THEN RETURN NULL; END IF;
    ${checks.join('\n    ')}
    RETURN NULL;
  END`,
  });

  const changeable = Object.keys(RULES).filter((table) => table !== 'event_log.events');
  return [
    guard('event_log.events', 'INSERT', requireOwn('event_log.events', 'NEW'), REQUIRE_QUEUED),
    guard('event_log.unpositioned', 'INSERT', REQUIRE_NEW_EVENT),
    ...changeable.map((table) =>
      guard(
        table,
        'INSERT OR UPDATE OR DELETE',
        `IF TG_OP <> 'DELETE' THEN ${requireOwn(table, 'NEW')} END IF;`,
        `IF TG_OP <> 'INSERT' THEN ${requireOwn(table, 'OLD')} END IF;`,
      ),
    ),
  ];
}

/** The statements that install or update the guards. Only a table that is `unguarded` is locked. */
export function guardStatements(roles: Roles, unguarded: (table: string) => boolean): string[] {
  return [
    // These two lock or change rows that no service may.
    `ALTER FUNCTION ${EXTEND_FEED} SECURITY DEFINER ${SAFE_PATH}`,
    `ALTER FUNCTION ${OWNERS_TRIGGER} SECURITY DEFINER ${SAFE_PATH}`,
    `REVOKE EXECUTE ON FUNCTION ${OWNERS_TRIGGER} FROM PUBLIC`,
    ...guardsFor(roles).flatMap(({ table, operations, body }) => {
      const name = table.replace('.', '.guard_');
      const define = `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql
        ${SAFE_PATH} SET enable_seqscan = off AS $$${body}$$`;
      const attach = `CREATE OR REPLACE TRIGGER ${GUARD_TRIGGER} AFTER ${operations} ON ${table}
        FOR EACH ROW EXECUTE FUNCTION ${name}()`;
      return unguarded(table) ? [define, attach] : [define];
    }),
  ];
}
