import { type Schema, SqlMigration } from '#libs/database';
import { AllowArchiving1798243200000 } from './allow-archiving.migration.js';
import { SESSIONS_BY_USER } from './stored-forms/compact-storage.js';
import { IndexRecordsByUser1798934400000 } from './user-history.js';
import { KeepFeedInRuns1798329600000 } from './feed-runs.migration.js';
import { AddFence1798416000000 } from './fence.js';
import { TrackRestores1798848000000 } from './restores.migration.js';

class CreateEventLog1797724800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE event_log.events (
      -- Insertion order. It has holes, and a lower number can commit later: never a cursor.
      sequence       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      id             text NOT NULL,
      stream_type    text COLLATE "C" NOT NULL,
      app_id         text COLLATE "C" NOT NULL,
      stream_id      text COLLATE "C" NOT NULL,
      version        integer NOT NULL,
      type           text NOT NULL,
      schema_version integer NOT NULL,
      -- json, because jsonb refuses some strings that JSON allows.
      data           json NOT NULL,
      occurred_at    timestamptz NOT NULL,
      actor          text,
      traceparent    text,
      CONSTRAINT one_event_per_version UNIQUE (stream_type, app_id, stream_id, version)
    );

    -- Finds a user's last registration or removal without passing over their sign-ins.
    CREATE INDEX passkey_changes ON event_log.events (app_id, stream_id, version)
      WHERE type IN ('user.passkey.registered', 'user.passkey.deleted');

    CREATE FUNCTION event_log.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN RAISE EXCEPTION 'the event log is append-only'; END $$;
    CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON event_log.events
      EXECUTE FUNCTION event_log.refuse_change();

    CREATE TABLE event_log.snapshots (
      stream_type text COLLATE "C" NOT NULL,
      app_id      text COLLATE "C" NOT NULL,
      stream_id   text COLLATE "C" NOT NULL,
      version     integer NOT NULL,
      revision    integer NOT NULL,
      state       json NOT NULL,
      PRIMARY KEY (stream_type, app_id, stream_id)
    );

    -- An event waits here from its commit until it is given a position in the feed.
    CREATE TABLE event_log.unpositioned (sequence bigint PRIMARY KEY)
      WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
    CREATE TABLE event_log.feed (position bigint PRIMARY KEY, sequence bigint NOT NULL);

    CREATE FUNCTION event_log.extend_feed(most integer, OUT moved integer, OUT head bigint)
    LANGUAGE plpgsql AS $$
      BEGIN
        moved := 0;
        IF (SELECT min(sequence) FROM event_log.unpositioned) IS NOT NULL THEN
          PERFORM pg_advisory_xact_lock(hashtext('keyloom.feed'));
          WITH taken AS (
            DELETE FROM event_log.unpositioned WHERE sequence = ANY(ARRAY(
              SELECT sequence FROM event_log.unpositioned ORDER BY sequence LIMIT most
            )) RETURNING sequence
          )
          INSERT INTO event_log.feed
          SELECT (SELECT coalesce(max(position), 0) FROM event_log.feed)
            + row_number() OVER (ORDER BY sequence), sequence
          FROM taken;
          GET DIAGNOSTICS moved = ROW_COUNT;
        END IF;
        head := (SELECT coalesce(max(position), 0) FROM event_log.feed);
      END $$;

    CREATE TABLE event_log.checkpoints (reader text PRIMARY KEY, position bigint NOT NULL);
  `;
}

/**
 * A log consumer of release 0.1.0 filters by event type before it looks at versions, and so would
 * skip a new type for good. This refuses its checkpoint. It then gives up its lock to a newer replica.
 */
class GuardCheckpoints1797811200000 extends SqlMigration {
  protected readonly sql = `
    CREATE FUNCTION event_log.refuse_skipping() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE
      since bigint := (SELECT position FROM event_log.checkpoints WHERE reader = NEW.reader);
    BEGIN
      IF EXISTS (
        SELECT FROM event_log.feed,
          LATERAL (SELECT schema_version FROM event_log.events WHERE sequence = feed.sequence LIMIT 1) event
        WHERE position > coalesce(since, 0) AND position <= NEW.position AND schema_version > 1
      ) THEN
        RAISE EXCEPTION 'an event was written by a newer release';
      END IF;
      RETURN NEW;
    END $$;
    -- Followers move a checkpoint with an upsert, which always runs the trigger for an insert.
    CREATE TRIGGER no_skipping BEFORE INSERT ON event_log.checkpoints FOR EACH ROW
      WHEN (current_setting('keyloom.waits_at_newer_events', true) IS DISTINCT FROM 'on')
      EXECUTE FUNCTION event_log.refuse_skipping();
  `;
}

/**
 * A new database is compact from the start. One that release 0.1.0 created becomes so with
 * `keyloom compact`, because a migration must not index a large table.
 */
class OfferCompactStorage1798156800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE event_log.compact_storage (is_on boolean PRIMARY KEY DEFAULT true CHECK (is_on));
    DO $$ BEGIN
      -- Pending migrations share a transaction, so the log is new if this one has created it.
      IF (SELECT xmin FROM pg_class WHERE oid = 'event_log.feed'::regclass) = pg_current_xact_id()::xid THEN
        CREATE INDEX ${SESSIONS_BY_USER.name} ON ${SESSIONS_BY_USER.on};
        INSERT INTO event_log.compact_storage DEFAULT VALUES;
      END IF;
    END $$;
  `;
}

export const eventLogSchema: Schema = {
  name: 'event_log',
  migrations: [
    CreateEventLog1797724800000,
    GuardCheckpoints1797811200000,
    OfferCompactStorage1798156800000,
    AllowArchiving1798243200000,
    KeepFeedInRuns1798329600000,
    AddFence1798416000000,
    TrackRestores1798848000000,
    IndexRecordsByUser1798934400000,
  ],
};
