import { type Schema, SqlMigration } from '#libs/database';

class CreateQueue1798934400000 extends SqlMigration {
  protected readonly sql = `
    -- The events that have been queued, so that a duplicate is not.
    CREATE TABLE notices.seen_events (
      event_id    text COLLATE "C" PRIMARY KEY,
      occurred_at timestamptz NOT NULL
    );
    CREATE INDEX ON notices.seen_events (occurred_at);

    -- Only ids are kept. The rest is read from the log at each attempt, so an erasure reaches it too.
    CREATE TABLE notices.messages (
      id              text COLLATE "C" PRIMARY KEY,
      app_id          text COLLATE "C" NOT NULL,
      user_id         text COLLATE "C" NOT NULL,
      notice          text NOT NULL,
      -- The matter and the address. Only the events of one thread are gathered.
      thread          text COLLATE "C" NOT NULL,
      -- Both are null for a user who has no address.
      identifier_id   text,
      channel         text,
      -- The messages that share a server.
      lane            text COLLATE "C" GENERATED ALWAYS AS (app_id || ' ' || coalesce(channel, '')) STORED,
      -- The sequences of the events that it reports.
      causes          bigint[] NOT NULL,
      due_at          timestamptz NOT NULL,
      tries           integer NOT NULL DEFAULT 0,
      is_sending      boolean NOT NULL DEFAULT false,
      -- While it is being sent: when its worker is presumed dead. Null once it is finished.
      next_attempt_at timestamptz
    );
    CREATE INDEX ON notices.messages (user_id, thread, due_at);
    CREATE INDEX ON notices.messages (lane, next_attempt_at) WHERE next_attempt_at IS NOT NULL;
    CREATE INDEX ON notices.messages (lane) WHERE is_sending;
    CREATE INDEX ON notices.messages (due_at) WHERE next_attempt_at IS NULL;

    -- One worker at a time, so that the caps hold across replicas. It steps from each lane to the
    -- next, so that a dead server's backlog costs nothing. The least busy lanes are served first.
    CREATE FUNCTION notices.claim(most integer, per_lane integer, per_user integer, lease interval)
    RETURNS SETOF notices.messages LANGUAGE plpgsql AS $$
      BEGIN
        PERFORM pg_advisory_xact_lock(hashtext('keyloom.notices.claim'));
        RETURN QUERY
        WITH RECURSIVE lanes (name) AS (
          (SELECT lane FROM notices.messages WHERE next_attempt_at IS NOT NULL ORDER BY lane LIMIT 1)
          UNION ALL
          SELECT (SELECT lane FROM notices.messages
                  WHERE next_attempt_at IS NOT NULL AND lane > name ORDER BY lane LIMIT 1)
          FROM lanes WHERE name IS NOT NULL
        ), candidates AS (
          SELECT due.id,
            cardinality(busy) + row_number() OVER (PARTITION BY name ORDER BY due.at) AS in_lane,
            due.taken + row_number() OVER (PARTITION BY name, due.user_id ORDER BY due.at) AS of_user
          FROM lanes,
            -- IS TRUE keeps a plan off the index that holds the whole lane.
            LATERAL (SELECT coalesce(array_agg(user_id), '{}') AS busy FROM notices.messages
                     WHERE lane = name AND is_sending AND (next_attempt_at > now()) IS TRUE) load,
            LATERAL (SELECT id, user_id, next_attempt_at AS at,
                       cardinality(array_positions(busy, user_id)) AS taken
                     FROM notices.messages
                     WHERE lane = name AND next_attempt_at <= now()
                       AND cardinality(array_positions(busy, user_id)) < per_user
                     ORDER BY next_attempt_at LIMIT greatest(per_lane - cardinality(busy), 0)
                     FOR UPDATE SKIP LOCKED) due
        )
        UPDATE notices.messages
        SET is_sending = true, tries = tries + 1, next_attempt_at = now() + lease
        WHERE id = ANY(ARRAY(
          SELECT id FROM candidates WHERE of_user <= per_user ORDER BY in_lane LIMIT most
        ))
        RETURNING *;
      END $$;
  `;
}

class MarkDeferredMessages1799020800000 extends SqlMigration {
  protected readonly sql = `
    -- Whether it waits for its recipient's mailbox, which is no fault of the channel.
    ALTER TABLE notices.messages ADD COLUMN is_deferred boolean NOT NULL DEFAULT false;
  `;
}

export const noticesSchema: Schema = {
  name: 'notices',
  migrations: [CreateQueue1798934400000, MarkDeferredMessages1799020800000],
};
