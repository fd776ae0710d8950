import { ApiError, isJsonObject, type JsonObject, LIMITS } from '#libs/contracts';
import type { Sql } from '#libs/database';
import { sha256 } from '#libs/keys';
import type { App } from '#libs/streams';
import type { CheckedPasskey, PasskeyTransfer } from '../../../ceremonies/src/ceremonies.module.js';
import type { CheckedUser, UserTransfer } from '../../../sessions/src/sessions.module.js';
import type { Line } from './read-lines.js';

interface UserRecord {
  user: CheckedUser;
  passkeys: CheckedPasskey[];
}

function refuse(message: string): ApiError {
  return new ApiError('bad_request', message);
}

/** Imports lines one by one. Each is checked whole before any of it is written. */
export class Importer {
  readonly counts = { created: 0, existing: 0, passkeys: 0, removed: 0, failed: 0 };

  /** `rehearsal` makes it a dry run: a connection whose temporary table stands in for the writes. */
  constructor(
    private readonly app: App,
    private readonly users: UserTransfer,
    private readonly passkeys: PasskeyTransfer,
    private readonly rehearsal?: Sql,
  ) {}

  /** Answers what is wrong with each line that failed. Lines that share nothing run side by side. */
  async importBatch(lines: Line[]): Promise<string[]> {
    const lastUseOf = new Map<string, Promise<unknown>>();
    const outcomes = lines.map(async (line) => {
      try {
        const record = this.read(line);
        const names = namesOf(record);
        const earlier = names.flatMap((name) => lastUseOf.get(name) ?? []);
        const done = Promise.allSettled(earlier).then(() => this.import(record));
        for (const name of names) lastUseOf.set(name, done);
        await done;
        return [];
      } catch (error) {
        if (!(error instanceof ApiError)) throw error;
        this.counts.failed++;
        return [`line ${line.number}: ${error.message}`];
      }
    });
    return (await Promise.all(outcomes)).flat();
  }

  private read({ text }: Line): UserRecord {
    const { passkeys: given, ...user } = parse(text);
    const passkeys: unknown = given ?? [];
    if (!Array.isArray(passkeys) || passkeys.length > LIMITS.passkeysPerUser) {
      throw refuse(`passkeys must be an array of at most ${LIMITS.passkeysPerUser}`);
    }
    const readPasskey = (passkey: unknown, index: number): CheckedPasskey => {
      try {
        return this.passkeys.read(this.app, passkey);
      } catch (error) {
        throw error instanceof ApiError ? refuse(`passkeys[${index}]: ${error.message}`) : error;
      }
    };
    return { user: this.users.read(user), passkeys: passkeys.map(readPasskey) };
  }

  private async import(record: UserRecord): Promise<void> {
    const appId = this.app.id;
    const existing = await this.users.findExisting(appId, record.user);
    // Running an old file again must not bring back a passkey that was removed since.
    const removed = existing ? await this.passkeys.removedFrom(appId, existing) : new Set();
    const wanted = record.passkeys.filter(({ credential_id }) => !removed.has(credential_id));
    const isNew = await Promise.all(
      wanted.map((each) => this.passkeys.requireFree(appId, existing, each)),
    );
    if (this.rehearsal) {
      await rehearse(this.rehearsal, record);
      this.counts.passkeys += isNew.filter(Boolean).length;
    } else {
      const userId = existing ?? (await this.users.create(appId, record.user));
      for (const passkey of wanted) {
        if ((await this.passkeys.add(appId, userId, passkey)).isNew) this.counts.passkeys++;
      }
    }
    this.counts[existing ? 'existing' : 'created']++;
    this.counts.removed += record.passkeys.length - wanted.length;
  }
}

function parse(text: string | undefined): JsonObject {
  if (text === undefined) throw refuse('it is longer than 1 MiB');
  if (text.includes('\ufffd')) throw refuse('it is not UTF-8; save the file as UTF-8');
  let record: unknown;
  try {
    record = JSON.parse(text);
  } catch {
    // Refused below. The parser's own message would quote personal values.
  }
  if (isJsonObject(record)) return record;
  throw refuse('it is not a JSON object; the file must have one user on each line');
}

/** All that a record lays claim to. The first is what identifies its user. */
function namesOf({ user, passkeys }: UserRecord): string[] {
  return [
    ...(user.id ? [user.id] : []),
    ...user.lookups.map(({ type, value }) => `${type} ${value}`),
    ...passkeys.map(({ credential_id }) => `passkey ${credential_id}`),
  ];
}

export async function prepareRehearsal(sql: Sql): Promise<void> {
  await sql.query('CREATE TEMPORARY TABLE claimed (name bytea PRIMARY KEY, owner bytea NOT NULL)');
}

async function rehearse(sql: Sql, record: UserRecord): Promise<void> {
  const names = namesOf(record).map((name) => sha256(name));
  const values = [names, names[0]];
  const clashes = await sql.query(
    'SELECT FROM claimed WHERE name = ANY($1) AND owner <> $2',
    values,
  );
  if (clashes.length > 0)
    throw refuse("an earlier line's user has one of its identifiers or passkeys");
  await sql.query(
    'INSERT INTO claimed SELECT unnest($1::bytea[]), $2 ON CONFLICT DO NOTHING',
    values,
  );
}
