import type { ManagementKey } from '#libs/contracts';
import { toColumns } from '#libs/database';
import type { RecordedEvent } from '#libs/event-store';
import { publishedTypeOf, SETTINGS_CHANGES } from '#libs/streams';
import type { FeedModel } from '../feed-models/feed-model.js';
import type { ModelTable } from '../read-models/read-model.js';

/** An index of the log. What an entry says is read from its event, so no secret is copied here. */
const entries: ModelTable = {
  table: 'projection.audit',
  key: ['app_id', 'id'],
  create: `CREATE TABLE IF NOT EXISTS projection.audit (
    app_id     text COLLATE "C" NOT NULL,
    id         text COLLATE "C" NOT NULL,
    sequence   bigint NOT NULL,
    created_at timestamptz NOT NULL,
    type       text COLLATE "C" NOT NULL,
    actor      text COLLATE "C",
    user_id    text COLLATE "C",
    -- The section or the webhook that the event changed.
    subject    text COLLATE "C",
    PRIMARY KEY (app_id, id)
  );
  CREATE INDEX IF NOT EXISTS audit_by_time ON projection.audit (app_id, created_at, sequence);
  CREATE INDEX IF NOT EXISTS audit_by_type ON projection.audit (app_id, type, created_at);
  CREATE INDEX IF NOT EXISTS audit_by_actor ON projection.audit (app_id, actor, created_at);
  CREATE INDEX IF NOT EXISTS audit_by_user ON projection.audit (app_id, user_id, created_at)
    WHERE user_id IS NOT NULL;
  CREATE INDEX IF NOT EXISTS audit_by_subject ON projection.audit (app_id, subject, sequence)
    WHERE subject IS NOT NULL`,
};

/** Every key that an app has had, since the trail goes on naming one that is revoked. */
const keyNames: ModelTable = {
  table: 'projection.audit_keys',
  key: ['app_id', 'id'],
  create: `CREATE TABLE IF NOT EXISTS projection.audit_keys (
    app_id text COLLATE "C" NOT NULL,
    id     text COLLATE "C" NOT NULL,
    -- As JSON, because a name may hold a NUL.
    name   text NOT NULL,
    PRIMARY KEY (app_id, id)
  )`,
};

export const WEBHOOK_CHANGES = ['webhook.created', 'webhook.updated', 'webhook.deleted'];

/** The fields of a stored event that the trail is searched by. */
interface Indexed {
  id?: string;
  user_id?: string;
  section?: string;
  value?: unknown;
}

function subjectOf({ type, data }: RecordedEvent): string | undefined {
  const { section, id } = data as Indexed;
  if (SETTINGS_CHANGES.includes(type)) return section;
  return WEBHOOK_CHANGES.includes(type) ? id : undefined;
}

function keysIn({ appId, data }: RecordedEvent): string[][] {
  const { section, value = [] } = data as Indexed;
  if (section !== 'management_keys') return [];
  return (value as ManagementKey[]).map(({ id, name }) => [appId, id, JSON.stringify(name)]);
}

/** Every event that has an actor, and every change of settings or of a webhook. */
export const audit: FeedModel = {
  name: 'audit',
  tables: [entries, keyNames],
  // No management request causes these, except the last, which only keeps the books.
  skippedTypes: [
    ...['user.session.created', 'user.passkey.used', 'user.passkey.assertion_failed'],
    ...['challenge.opened', 'challenge.step.completed', 'user.stepup.granted'],
    ...['passkey_grant.spent', 'passkey.handle.learned', 'passkeys.lockdown.lifted'],
    'passkeys.generation.entered',
  ],

  async apply(sql, events, into) {
    const audited = events.filter((event) => event.actor ?? subjectOf(event));
    if (audited.length === 0) return;
    const rows = audited.map((event) => {
      const { appId, id, sequence, occurredAt, type, actor, data } = event;
      const shownType = publishedTypeOf(type) ?? type;
      return [
        appId,
        id,
        sequence,
        occurredAt,
        shownType,
        actor,
        (data as Indexed).user_id,
        subjectOf(event),
      ];
    });
    await sql.query(
      `WITH named AS (
         INSERT INTO ${into}.audit_keys SELECT * FROM unnest($9::text[], $10::text[], $11::text[])
         ON CONFLICT DO NOTHING
       )
       INSERT INTO ${into}.audit SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[],
         $4::timestamptz[], $5::text[], $6::text[], $7::text[], $8::text[])
       ON CONFLICT DO NOTHING`,
      [...toColumns(rows, 8), ...toColumns(audited.flatMap(keysIn), 3)],
    );
  },
};
