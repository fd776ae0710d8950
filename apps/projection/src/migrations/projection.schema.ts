import { type Schema, SqlMigration } from '#libs/database';
import { activity } from '../activity/activity.read-model.js';
import { hasPasskey } from '../has-passkey/has-passkey.read-model.js';

class CreateReadModels1797724800000 extends SqlMigration {
  protected readonly sql = `${hasPasskey.create}; ${activity.create}`;
}

export const projectionSchema: Schema = {
  name: 'projection',
  migrations: [CreateReadModels1797724800000],
};
