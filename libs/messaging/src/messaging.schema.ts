import { type Schema, SqlMigration } from '#libs/database';

class CreateDeadLetters1797724800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE messaging.dead_letters (
      id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      consumer     text NOT NULL,
      topic        text NOT NULL,
      digest       bytea NOT NULL,
      value        bytea NOT NULL,
      error        text NOT NULL,
      failed_at    timestamptz NOT NULL DEFAULT now(),
      retry_wanted boolean NOT NULL DEFAULT false,
      UNIQUE (consumer, topic, digest)
    );
    CREATE INDEX ON messaging.dead_letters (consumer) WHERE retry_wanted;
  `;
}

export const messagingSchema: Schema = {
  name: 'messaging',
  migrations: [CreateDeadLetters1797724800000],
};
