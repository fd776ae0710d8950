import { type Sql, SqlMigration, type Write, type WriteKind } from '#libs/database';
import { ACCESS_ENDINGS, type DomainEvent } from '#libs/streams';
import type { StreamKey } from './stream-key.js';

/**
 * The streams that showed a user's access when a request was decided. A write behind this fence
 * fails as a version conflict if an event has ended any of that access since, and is decided again.
 */
export interface Fence {
  userId: string;
  streams: { type: { name: string }; key: StreamKey; version: number }[];
}

/**
 * A fenced write and an event that ends access both hold the user's lock until they commit. So the
 * write either commits first, or sees the event: each query of a volatile function reads afresh.
 */
export class AddFence1798416000000 extends SqlMigration {
  protected readonly sql = `
    CREATE FUNCTION event_log.fence(
      owner text, kind text, app text, stream text, seen integer, endings text[]
    ) RETURNS void LANGUAGE plpgsql SET enable_seqscan = off AS $$
      BEGIN
        PERFORM pg_advisory_xact_lock(hashtext('keyloom.fence'), hashtext(owner));
        IF EXISTS (
          SELECT FROM event_log.events
          WHERE stream_type = kind AND app_id = app AND stream_id = stream AND version > seen
            AND type = ANY(endings)
        ) THEN
          RAISE unique_violation USING MESSAGE = 'access has ended', CONSTRAINT = 'one_event_per_version';
        END IF;
      END $$;
  `;
}

const FENCES: WriteKind = {
  name: 'fences',
  columns: 'owner text, kind text, app text, stream text, seen integer',
  statement: `SELECT event_log.fence(owner, kind, app, stream, seen, '{${ACCESS_ENDINGS.join()}}')
    FROM given`,
};

/** Commit them with a write that must stay behind the fence. */
export function fenceWrites({ userId, streams }: Fence): Write[] {
  return streams.map(({ type, key, version }) => ({
    kind: FENCES,
    values: [userId, type.name, key.appId, key.id, version],
  }));
}

/**
 * For an event that ends access and names passkeys. Within its commit, this fails as a version conflict
 * if the user has gained a passkey since the stream was read. Any later registration is fenced out.
 */
export async function fenceOutNewPasskeys(
  sql: Sql,
  passkeys: Fence['streams'][number],
): Promise<void> {
  const { type, key, version } = passkeys;
  await sql.query(
    `SELECT event_log.fence($3, $1, $2, $3, $4, '{user.passkey.registered,user.passkey.released}')`,
    [type.name, key.appId, key.id, version],
  );
}

/** The other side of the fence: the user's lock, with no stream to check, if an event ends access. */
export function endingWrites(events: DomainEvent[]): Write[] {
  const ending = events.find(({ type }) => ACCESS_ENDINGS.includes(type));
  if (!ending) return [];
  const { user_id } = ending.data as { user_id: string };
  return [{ kind: FENCES, values: [user_id, null, null, null, null] }];
}
