import { type Schema, SqlMigration } from '#libs/database';

class CreateKeys1797724800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE keys.root_keys (id integer PRIMARY KEY, sealed_key text NOT NULL);

    CREATE TABLE keys.app_keys (
      app_id     text NOT NULL,
      purpose    text NOT NULL,
      serial     integer NOT NULL,
      public_jwk json NOT NULL,
      sealed_key text NOT NULL,
      signs_from timestamptz NOT NULL,
      PRIMARY KEY (app_id, purpose, serial)
    );

    CREATE TABLE keys.user_keys (
      app_id     text COLLATE "C" NOT NULL,
      user_id    text COLLATE "C" NOT NULL,
      sealed_key text NOT NULL,
      PRIMARY KEY (app_id, user_id)
    );

    CREATE TABLE keys.spent_tokens (
      id         text COLLATE "C" PRIMARY KEY,
      expires_at timestamptz NOT NULL
    );
    CREATE INDEX ON keys.spent_tokens (expires_at);
  `;
}

export const keysSchema: Schema = { name: 'keys', migrations: [CreateKeys1797724800000] };
