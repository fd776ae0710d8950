import { SqlMigration } from '#libs/database';

/**
 * Events nearly always enter the feed in the order of their sequence numbers. With compact storage,
 * one row therefore stands for a run of `length` events whose positions and sequence numbers both count up.
 */
export class KeepFeedInRuns1798329600000 extends SqlMigration {
  protected readonly sql = `
    ALTER TABLE event_log.feed ADD COLUMN length integer NOT NULL DEFAULT 1;

    CREATE FUNCTION event_log.extend_feed_in_runs(most integer, OUT moved integer, OUT head bigint)
    LANGUAGE plpgsql AS $$
      DECLARE
        last event_log.feed;
      BEGIN
        moved := 0;
        IF (SELECT min(sequence) FROM event_log.unpositioned) IS NOT NULL THEN
          PERFORM pg_advisory_xact_lock(hashtext('keyloom.feed'));
          SELECT * INTO last FROM event_log.feed ORDER BY position DESC LIMIT 1;
          WITH taken AS (
            DELETE FROM event_log.unpositioned WHERE sequence = ANY(ARRAY(
              SELECT sequence FROM event_log.unpositioned ORDER BY sequence LIMIT most
            )) RETURNING sequence
          ), numbered AS (
            SELECT coalesce(last.position + last.length - 1, 0) + row_number() OVER (ORDER BY sequence) AS position,
              sequence, EXISTS (SELECT FROM event_log.compact_storage) AS is_compact
            FROM taken
          ), runs AS (
            SELECT min(position) AS position, min(sequence) AS sequence, count(*) AS length,
              -- A long transaction keeps every version of an updated row, so a run stops growing.
              is_compact AND last.length < 500 AND min(position) = last.position + last.length
                AND min(sequence) = last.sequence + last.length AS continues
            FROM numbered GROUP BY is_compact, CASE WHEN is_compact THEN position - sequence ELSE position END
          ), continued AS (
            UPDATE event_log.feed SET length = feed.length + runs.length
            FROM runs WHERE continues AND feed.position = last.position
          ), begun AS (
            INSERT INTO event_log.feed SELECT position, sequence, length FROM runs WHERE continues IS NOT TRUE
          )
          SELECT count(*) INTO moved FROM taken;
        END IF;
        head := coalesce((SELECT position + length - 1 FROM event_log.feed ORDER BY position DESC LIMIT 1), 0);
      END $$;

    -- An earlier release calls this before each read, and would skip all but the first event of a run.
    -- The check comes last, so that it covers every row up to the head that is returned.
    CREATE OR REPLACE FUNCTION event_log.extend_feed(most integer, OUT moved integer, OUT head bigint)
    LANGUAGE plpgsql AS $$
      BEGIN
        SELECT * INTO moved, head FROM event_log.extend_feed_in_runs(most);
        IF EXISTS (SELECT FROM event_log.compact_storage) THEN
          RAISE EXCEPTION 'the feed was written by a newer release';
        END IF;
      END $$;
  `;
}
