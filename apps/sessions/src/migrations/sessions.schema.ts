import { type LateIndex, type Schema, SqlMigration } from '#libs/database';

class CreateSessions1797724800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE sessions.users (
      app_id     text COLLATE "C" NOT NULL,
      user_id    text COLLATE "C" NOT NULL,
      generation integer NOT NULL DEFAULT 0,
      PRIMARY KEY (app_id, user_id)
    );

    -- Keyed hashes of emails, phone numbers and external ids. The primary key keeps them unique.
    CREATE TABLE sessions.user_lookups (
      digest  text COLLATE "C" PRIMARY KEY,
      app_id  text COLLATE "C" NOT NULL,
      user_id text COLLATE "C" NOT NULL,
      FOREIGN KEY (app_id, user_id) REFERENCES sessions.users ON DELETE CASCADE
    );
    CREATE INDEX ON sessions.user_lookups (app_id, user_id);

    CREATE TABLE sessions.refresh_state (
      session_id   text COLLATE "C" PRIMARY KEY,
      app_id       text COLLATE "C" NOT NULL,
      user_id      text COLLATE "C" NOT NULL,
      generation   integer NOT NULL,
      rotation     integer NOT NULL DEFAULT 0,
      -- When the latest tokens were replaced, newest first, in Unix milliseconds.
      rotated_at   double precision[] NOT NULL DEFAULT '{}',
      last_seen_at timestamptz NOT NULL,
      expires_at   timestamptz NOT NULL
    );
    CREATE INDEX ON sessions.refresh_state (app_id, user_id, session_id);
    CREATE INDEX ON sessions.refresh_state (expires_at);
  `;
}

// User ids are unique enough without their app's, which is a quarter of each entry. Building an
// index blocks writes, so a table that has rows keeps the wider one until `keyloom compact`.
// The queries suit both.
class NarrowSessionsByUser1798156800000 extends SqlMigration {
  protected readonly sql = `
    DO $$ BEGIN
      IF NOT EXISTS (SELECT FROM sessions.refresh_state) THEN
        CREATE INDEX ON sessions.refresh_state (user_id, session_id);
        DROP INDEX sessions.refresh_state_app_id_user_id_session_id_idx;
      END IF;
    END $$;
  `;
}

// Keyed hashes, as in `user_lookups`, but several users can claim one address that nobody verified.
class AddUnverifiedAddresses1798416000000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE sessions.unverified_addresses (
      digest  text COLLATE "C" NOT NULL,
      app_id  text COLLATE "C" NOT NULL,
      user_id text COLLATE "C" NOT NULL,
      PRIMARY KEY (digest, user_id),
      FOREIGN KEY (app_id, user_id) REFERENCES sessions.users ON DELETE CASCADE
    );
    CREATE INDEX ON sessions.unverified_addresses (app_id, user_id);
  `;
}

/** The narrower index, for a table that `NarrowSessionsByUser` has passed over. */
export const REFRESH_STATE_BY_USER: LateIndex = {
  schema: 'sessions',
  name: 'refresh_state_user_id_session_id_idx',
  on: 'sessions.refresh_state (user_id, session_id)',
  replaces: 'refresh_state_app_id_user_id_session_id_idx',
};

export const sessionsSchema: Schema = {
  name: 'sessions',
  migrations: [
    CreateSessions1797724800000,
    NarrowSessionsByUser1798156800000,
    AddUnverifiedAddresses1798416000000,
  ],
};
