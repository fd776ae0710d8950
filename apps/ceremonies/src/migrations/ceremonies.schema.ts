import { type Schema, SqlMigration } from '#libs/database';

class CreateCredentialOwners1797724800000 extends SqlMigration {
  protected readonly sql = `
    CREATE TABLE ceremonies.credential_owners (
      app_id        text COLLATE "C" NOT NULL,
      credential_id text COLLATE "C" NOT NULL,
      user_id       text COLLATE "C" NOT NULL,
      PRIMARY KEY (app_id, credential_id)
    );
  `;
}

export const ceremoniesSchema: Schema = {
  name: 'ceremonies',
  migrations: [CreateCredentialOwners1797724800000],
};
