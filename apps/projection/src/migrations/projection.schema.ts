import { type Schema, SqlMigration } from '#libs/database';
import { hasPasskey } from '../has-passkey/has-passkey.read-model.js';

class CreateHasPasskey1797724800000 extends SqlMigration {
  protected readonly sql = hasPasskey.create;
}

export const projectionSchema: Schema = {
  name: 'projection',
  migrations: [CreateHasPasskey1797724800000],
};
