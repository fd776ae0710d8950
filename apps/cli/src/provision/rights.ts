import { STATE_COLUMNS } from '#libs/keys';
import { type ServiceDefinition, schemasOf } from '#libs/service-host';
import { eventsWrittenBy, relaysEvents } from '#libs/streams';

const ALL = ['SELECT', 'INSERT', 'UPDATE', 'DELETE'];
const KEEP = ['SELECT', 'INSERT', 'UPDATE'];

// Not `sequence`. A right to the whole table is also what exempts the owner from the row guards.
const APPENDED_COLUMNS = [
  ...['id', 'stream_type', 'app_id', 'stream_id', 'version', 'type'],
  ...['schema_version', 'data', 'occurred_at', 'actor', 'traceparent'],
];

/** A privilege on a table or on one of its columns, or `USAGE` on a schema. */
export interface Right {
  privilege: string;
  on: string;
  column?: string;
}

function on(table: string, privileges: string[], columns?: string[]): Right[] {
  return privileges.flatMap((privilege) =>
    (columns ?? [undefined]).map((column) => ({ privilege, on: table, column })),
  );
}

function reading(...tables: string[]): Right[] {
  return tables.flatMap((table) => on(table, ['SELECT']));
}

const OF_EVERY_SERVICE = [
  ...reading('event_log.events', 'event_log.snapshots', 'event_log.compact_storage'),
  ...reading('event_log.feed', 'event_log.unpositioned', 'event_log.checkpoints'),
  ...reading('event_log.restores', 'event_log.restore_alarm', 'event_log.archived_counts'),
  ...reading('keys.services', 'keys.app_keys', 'keys.user_keys'),
  ...on('keys.root_keys', ['SELECT'], STATE_COLUMNS),
  ...on('management.key_uses', KEEP),
];

const OF_A_WRITER = [
  ...on('event_log.events', ['INSERT'], APPENDED_COLUMNS),
  ...on('event_log.unpositioned', ['INSERT']),
  ...on('event_log.snapshots', KEEP),
];

const OF_A_LIMITER = on('rate_limits.counters', KEEP);

const OF_A_RELAY = [
  ...on('event_log.checkpoints', KEEP),
  ...on('messaging.held_events', ALL),
  ...on('event_log.restore_alarm', ['UPDATE'], ['cause']),
];

const OF_A_CONSUMER = [
  ...on('event_log.checkpoints', KEEP),
  ...reading('messaging.held_events'),
  ...['dead_letters', 'topic_marks', 'gaps'].flatMap((table) => on(`messaging.${table}`, ALL)),
];

/** Beyond the above, and the tables of its own schema. */
const PARTICULAR: Record<string, Right[]> = {
  config: on('management.key_uses', ['DELETE']),
  sessions: [
    ...on('keys.app_keys', ['INSERT', 'DELETE']),
    ...on('keys.user_keys', ['INSERT', 'DELETE']),
    ...on('keys.spent_tokens', ALL),
    ...on('rate_limits.counters', ['DELETE']),
    ...reading('projection.has_passkey'),
  ],
  ceremonies: on('keys.spent_tokens', ['SELECT', 'INSERT']),
  'step-up': [
    ...on('keys.app_keys', ['INSERT']),
    ...on('keys.spent_tokens', ['SELECT', 'INSERT']),
    ...on('event_log.snapshots', ['DELETE']),
    ...reading('sessions.user_lookups'),
  ],
  webhooks: on('keys.app_keys', ['INSERT']),
  notices: [...on('keys.app_keys', ['INSERT']), ...reading('sessions.user_lookups')],
};

/** All that a service's role may do with `tables`, which are those that exist. `row-guards.ts` narrows it. */
export function rightsOf(service: ServiceDefinition, tables: string[]): Right[] {
  const { name, schema, consumesEvents } = service;
  const ownTables = tables.filter(
    (table) => schema && table.startsWith(`${schema.name}.`) && !table.endsWith('.migrations'),
  );
  const isWriter = Object.keys(eventsWrittenBy(name)).length > 0;
  const onTables = [
    ...OF_EVERY_SERVICE,
    ...reading(...schemasOf([service]).map((each) => `${each.name}.migrations`)),
    ...(isWriter ? OF_A_WRITER : []),
    // `notices` has no route to limit.
    ...(isWriter && name !== 'notices' ? OF_A_LIMITER : []),
    ...(relaysEvents(name) ? OF_A_RELAY : []),
    ...(consumesEvents ? OF_A_CONSUMER : []),
    ...(PARTICULAR[name] ?? []),
    ...ownTables.flatMap((table) => on(table, ALL)),
  ].filter((right) => tables.includes(right.on));
  const onSchemas = onTables.map((right) => ({ privilege: 'USAGE', on: schemaOf(right.on) }));
  const distinct = new Map([...onSchemas, ...onTables].map((right) => [describe(right), right]));
  return [...distinct.values()];
}

function schemaOf(table: string): string {
  return table.slice(0, table.indexOf('.'));
}

/** As `GRANT` and `doctor` write it. */
export function describe({ privilege, on: object, column }: Right): string {
  const kind = object.includes('.') ? '' : 'schema ';
  return `${privilege}${column ? ` (${column})` : ''} on ${kind}${object}`;
}
