import { Injectable } from '@nestjs/common';
import { Operators } from '#libs/access';
import { Database } from '#libs/database';
import type { App } from '#libs/streams';

/** What people call the actors that events name by id. */
@Injectable()
export class ActorNames {
  constructor(
    private readonly database: Database,
    private readonly operators: Operators,
  ) {}

  /** By actor. `root` has no other name. */
  async namesOf(app: App, actors: (string | null)[]): Promise<Map<string | null, string>> {
    const names = new Map<string | null, string>(
      app.settings.management_keys?.map(({ id, name }) => [id, name]),
    );
    const revoked = actors.filter((actor) => actor?.startsWith('key_') && !names.has(actor));
    if (revoked.length > 0) {
      const rows = await this.database.query<{ id: string; name: string }>(
        'SELECT id, name FROM projection.audit_keys WHERE app_id = $1 AND id = ANY($2)',
        [app.id, revoked],
      );
      for (const { id, name } of rows) names.set(id, JSON.parse(name) as string);
    }
    for (const actor of new Set(actors)) {
      const email = actor && (await this.operators.emailOf(actor));
      if (email) names.set(actor, email);
    }
    return names;
  }
}
