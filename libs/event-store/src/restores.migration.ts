import { SqlMigration } from '#libs/database';

export class TrackRestores1798848000000 extends SqlMigration {
  protected readonly sql = `
    -- Each run of keyloom after-restore. The events after it are published under raised versions.
    CREATE TABLE event_log.restores (
      after_sequence bigint PRIMARY KEY,
      version_offset integer NOT NULL,
      recorded_at    timestamptz NOT NULL
    );

    -- A repeated removal is a new event, so the log lacks the original for good.
    CREATE TABLE event_log.repeated_removals (digest text PRIMARY KEY);

    CREATE TABLE event_log.restore_alarm (
      is_only     boolean PRIMARY KEY DEFAULT true CHECK (is_only),
      cause       text,
      -- Events up to this time that the log lacks have been dealt with.
      quiet_until timestamptz NOT NULL DEFAULT 'epoch',
      -- It equals the row's xmin until a dump is loaded, which writes every row again.
      written_in  xid NOT NULL DEFAULT pg_current_xact_id()::xid
    );
    INSERT INTO event_log.restore_alarm DEFAULT VALUES;
  `;
}
