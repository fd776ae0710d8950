import { type Schema, SqlMigration } from '#libs/database';

class CreateCodes1797724800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE step_up.codes (
      id              text COLLATE "C" PRIMARY KEY,
      digest          text NOT NULL,
      previous_digest text NOT NULL DEFAULT '',
      tries           integer NOT NULL DEFAULT 0,
      is_used         boolean NOT NULL DEFAULT false,
      expires_at      timestamptz NOT NULL,
      -- Until the step or login is over: pruning the row sooner would reset its tries.
      keep_until      timestamptz NOT NULL
    );
    CREATE INDEX ON step_up.codes (keep_until);
  `;
}

class CreateUnansweredChallenges1798156800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE step_up.unanswered_challenges (
      app_id     text COLLATE "C" NOT NULL,
      id         text COLLATE "C" NOT NULL,
      opening    json NOT NULL,
      keep_until timestamptz NOT NULL,
      PRIMARY KEY (app_id, id)
    );
    CREATE INDEX ON step_up.unanswered_challenges (keep_until);
  `;
}

class AddCodeMetadata1798934400000 extends SqlMigration {
  protected readonly sql = `ALTER TABLE step_up.codes ADD COLUMN sealed_metadata text`;
}

export const stepUpSchema: Schema = {
  name: 'step_up',
  migrations: [
    CreateCodes1797724800000,
    CreateUnansweredChallenges1798156800000,
    AddCodeMetadata1798934400000,
  ],
};
