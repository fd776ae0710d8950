import { eventsWrittenBy, publishesEvents } from '#libs/streams';
import { schemaOf } from './rights.js';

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
    `ROW.reader = '${service}'${publishesEvents(service) ? ` OR ROW.reader LIKE '%relay'` : ''}`,
  'keys.app_keys': (service) => OWN_SIGNING_KEYS[service],
  'messaging.dead_letters': (service) => `ROW.consumer = '${service}'`,
  'messaging.topic_marks': isOwnGroup,
  'messaging.gaps': isOwnGroup,
};

// An event that was never queued for the feed would reach neither Kafka nor the audit trail.
const REQUIRE_QUEUED = `IF NOT EXISTS (SELECT FROM event_log.unpositioned WHERE sequence = NEW.sequence) THEN
      RAISE insufficient_privilege USING MESSAGE = 'an event must be queued for the feed';
    END IF;`;

/** They change rows that no service may change by itself, so they run with the owner's rights. */
export const OWNERS_FUNCTIONS = [
  'event_log.extend_feed_in_runs(integer)',
  'event_log.refuse_reviving()',
];

export interface Guard {
  table: string;
  name: string;
  /** The source of its function, in PL/pgSQL. */
  body: string;
}

export function guardsFor(roles: Roles): Guard[] {
  return Object.entries(RULES).map(([table, rule]) => {
    const refuseOthers = (row: string, unless: string): string => {
      const cases = [...roles].flatMap(([service, role]) => {
        const isOwn = rule(service)?.replaceAll('ROW.', `${row}.`);
        return isOwn ? `(${isOwn}) AND pg_has_role(to_regrole('${role}'), 'USAGE')` : [];
      });
      return `IF TG_OP <> '${unless}' THEN IF (${cases.join('\n      OR ')}) IS NOT TRUE THEN
      RAISE insufficient_privilege USING MESSAGE = 'this row of ${table} belongs to another service';
    END IF; END IF;`;
    };
    const body = `BEGIN
    IF has_table_privilege('event_log.events'::regclass, 'INSERT') THEN RETURN NULL; END IF;
    ${refuseOthers('NEW', 'DELETE')}
    ${table === 'event_log.events' ? REQUIRE_QUEUED : refuseOthers('OLD', 'INSERT')}
    RETURN NULL;
  END`;
    return { table, name: `${schemaOf(table)}.guard_${table.split('.')[1]}`, body };
  });
}

/** The statements that install or update the guards. Only a table in `unguarded` is locked. */
export function guardStatements(roles: Roles, unguarded: (table: string) => boolean): string[] {
  return [
    ...OWNERS_FUNCTIONS.map((name) => `ALTER FUNCTION ${name} SECURITY DEFINER ${SAFE_PATH}`),
    ...guardsFor(roles).flatMap(({ table, name, body }) => [
      `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql
       ${SAFE_PATH} SET enable_seqscan = off AS $$${body}$$`,
      ...(unguarded(table)
        ? [
            `CREATE OR REPLACE TRIGGER ${GUARD_TRIGGER} AFTER INSERT OR UPDATE OR DELETE ON ${table}
             FOR EACH ROW EXECUTE FUNCTION ${name}()`,
          ]
        : []),
    ]),
  ];
}
