import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, toRfc3339 } from '#libs/contracts';
import type { DomainEvent } from '#libs/streams';

/**
 * The `schema_version` under which events are packed. A changed layout needs the next number, and
 * the old layout stays for reading.
 */
export const PACKED = 101;

/** What an event's row holds beside its data, and the packed data therefore leaves out. */
export interface RowFacts {
  streamId: string;
  occurredAt: Date;
}

/** A time is stored as a whole number of units. */
interface Time {
  field: string;
  unitMs: number;
  toText: (ms: number) => string;
  /** If so, it counts from the row's `occurred_at`, and otherwise from 1970. */
  isRelative?: boolean;
}

/** Where each field goes in the array. A null in it stands for a field that is absent. */
interface Layout {
  streamIdField: string;
  fields: string[];
  time: Time;
  /** The values of the fields past the array's end. Any other field is then absent. */
  usual: JsonObject;
}

const USED_AT: Time = { field: 'used_at', unitMs: 1000, toText: (ms) => toRfc3339(ms / 1000) };
const CREATED_AT: Time = {
  field: 'created_at',
  unitMs: 1,
  toText: (ms) => new Date(ms).toISOString(),
};

/**
 * The two events of a sign-in, which are nearly all of a log, by `schema_version` and type. The
 * index of sessions by user reads a session's first field.
 */
const LAYOUTS: Record<string, Layout> = {
  '100 user.passkey.used': {
    streamIdField: 'user_id',
    fields: ['credential_id', 'source', 'used_at', 'sign_count', 'backup_state', 'session_id'],
    time: USED_AT,
    usual: {},
  },
  '100 user.session.created': {
    streamIdField: 'session_id',
    fields: [
      ...['user_id', 'login_method', 'generation', 'created_at', 'personal', 'grants'],
      ...['passkey_serials', 'dpop_key', 'epoch'],
    ],
    time: CREATED_AT,
    usual: {},
  },
  '101 user.passkey.used': {
    streamIdField: 'user_id',
    fields: ['credential_id', 'used_at', 'sign_count', 'backup_state', 'source', 'session_id'],
    time: { ...USED_AT, isRelative: true },
    usual: { used_at: 0, sign_count: 0, backup_state: true, source: 'login' },
  },
  '101 user.session.created': {
    streamIdField: 'session_id',
    fields: [
      ...['user_id', 'personal', 'created_at', 'passkey_serials', 'generation', 'grants'],
      ...['login_method', 'dpop_key', 'epoch'],
    ],
    time: { ...CREATED_AT, isRelative: true },
    usual: {
      created_at: 0,
      passkey_serials: [1],
      generation: 0,
      grants: [],
      login_method: 'passkey',
    },
  },
};

/** An event's data as an array of values, or nothing if that would lose any of it. */
export function pack({ type, data }: DomainEvent, row: RowFacts): unknown[] | undefined {
  const layout = LAYOUTS[`${PACKED} ${type}`];
  if (!layout) return undefined;
  const { streamIdField, fields, time, usual } = layout;
  const { [streamIdField]: ownId, ...rest } = data as JsonObject;
  const ms = Date.parse(String(rest[time.field]));
  const fits =
    ownId === row.streamId &&
    ms % time.unitMs === 0 &&
    time.toText(ms) === rest[time.field] &&
    Object.entries(rest).every(([field, value]) => fields.includes(field) && value !== null);
  if (!fits) return undefined;
  rest[time.field] = ms / time.unitMs - originOf(time, row);
  const last = fields.findLastIndex((field) => !isDeepStrictEqual(rest[field], usual[field]));
  return fields.slice(0, last + 1).map((field) => rest[field] ?? null);
}

/** The reverse of `pack`. It returns nothing for a type and version that this release does not know as packed. */
export function unpack(
  { type, data: stored }: DomainEvent,
  schemaVersion: number,
  row: RowFacts,
): JsonObject | undefined {
  const layout = LAYOUTS[`${schemaVersion} ${type}`];
  if (!layout) return undefined;
  const { streamIdField, fields, time, usual } = layout;
  const values = stored as unknown[];
  const data: JsonObject = { [streamIdField]: row.streamId };
  for (const [index, field] of fields.entries()) {
    const value = index < values.length ? values[index] : copyOf(usual[field]);
    if (value !== null && value !== undefined) data[field] = value;
  }
  data[time.field] = time.toText((originOf(time, row) + Number(data[time.field])) * time.unitMs);
  return data;
}

function originOf({ unitMs, isRelative }: Time, { occurredAt }: RowFacts): number {
  return isRelative ? Math.floor(occurredAt.getTime() / unitMs) : 0;
}

/** Events must not share an array. */
function copyOf(value: unknown): unknown {
  return Array.isArray(value) ? value.slice() : value;
}
