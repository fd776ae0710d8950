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

// Each new column has a default, since release 0.2.0 inserts only the first two.
class AddGenerationsAndServices1798848000000 extends SqlMigration {
  protected readonly sql = `
    ALTER TABLE keys.root_keys
      ADD COLUMN revision          text NOT NULL DEFAULT '',
      ADD COLUMN newest            integer NOT NULL DEFAULT 1,
      ADD COLUMN active            integer NOT NULL DEFAULT 1,
      ADD COLUMN settled           integer NOT NULL DEFAULT 1,
      ADD COLUMN is_separated      boolean NOT NULL DEFAULT false,
      ADD COLUMN management_keys   json NOT NULL DEFAULT '[]',
      ADD COLUMN shared_generation integer NOT NULL DEFAULT 0,
      ADD COLUMN may_have_0_2_0    boolean NOT NULL DEFAULT true;

    CREATE TABLE keys.services (
      service           text PRIMARY KEY,
      role              text NOT NULL,
      -- Sealed, so that nobody without the root key can put their own in its place.
      sealed_public_key text NOT NULL,
      wrapped_keys      text NOT NULL
    );

    -- Stops a replica that was frozen through a rotation from writing lookups that nobody would find.
    CREATE FUNCTION keys.require_generations(read_up_to integer, written_up_to integer)
    RETURNS boolean LANGUAGE plpgsql STABLE AS $$
      BEGIN
        IF (SELECT read_up_to < active OR written_up_to < settled FROM keys.root_keys WHERE id = 1) THEN
          RAISE serialization_failure USING MESSAGE = 'the root key has been replaced';
        END IF;
        RETURN true;
      END $$;
  `;
}

export const keysSchema: Schema = {
  name: 'keys',
  migrations: [CreateKeys1797724800000, AddGenerationsAndServices1798848000000],
};
