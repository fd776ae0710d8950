import { Injectable } from '@nestjs/common';
import { Counter } from 'prom-client';
import { batchedQuery, Database, isMissingTable } from '#libs/database';
import { type Account, hasChangedRpId, type PasskeyStatus, usablePasskeys } from '#libs/streams';

const reads = new Counter({
  name: 'keyloom_has_passkey_reads_total',
  help: 'Where has_passkey came from: read_model, log (the model lagged, or was wrong), none (the user never had a passkey) or stream (a sign-in, a user who has been locked down, or an app that changed its rp_id).',
  labelNames: ['source'],
});
for (const source of ['read_model', 'log', 'none', 'stream']) reads.inc({ source }, 0);

type Counted = Pick<PasskeyStatus, 'passkey_count' | 'generation'>;

/** The user's latest registration or removal, and the read model's row if it is from that event. */
interface Head {
  logged: Counted;
  modelled: Counted | null;
}

// The types are spelled out so that PostgreSQL can use the partial index on them. Neither is ever packed.
const HEADS = `unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, owner, n)
  CROSS JOIN LATERAL (
    SELECT id, data AS logged FROM event_log.events
    WHERE type IN ('user.passkey.registered', 'user.passkey.deleted') AND app_id = app AND stream_id = owner
    ORDER BY version DESC LIMIT 1
  ) head`;

/** Counts from the `has_passkey` read model where it is current and true, and otherwise from the log. */
@Injectable()
export class PasskeyCounter {
  private readonly readWithModel: (appId: string, userId: string) => Promise<Head[]>;
  private readonly readLogAlone: (appId: string, userId: string) => Promise<Head[]>;

  constructor(database: Database) {
    this.readWithModel = batchedQuery(
      database,
      `SELECT n, logged, (
         SELECT json_build_object('passkey_count', passkey_count, 'generation', generation)
         FROM projection.has_passkey WHERE app_id = app AND user_id = owner AND event_id = head.id
       ) AS modelled FROM ${HEADS}`,
    );
    this.readLogAlone = batchedQuery(database, `SELECT n, logged, NULL AS modelled FROM ${HEADS}`);
  }

  async count(account: Account, hasReadPasskeys = false): Promise<number> {
    const {
      app: { id: appId },
      user,
    } = account;
    // The read model counts every `rp_id` together, and hears of a lockdown's removals only later.
    if (hasReadPasskeys || hasChangedRpId(account.app) || user.lockdown) {
      reads.inc({ source: 'stream' });
      return usablePasskeys(account).length;
    }

    const [head] = await this.readWithModel(appId, user.id).catch((error: unknown) => {
      if (isMissingTable(error)) return this.readLogAlone(appId, user.id);
      throw error;
    });
    if (!head) {
      reads.inc({ source: 'none' });
      return 0;
    }
    // A forged record, or a `projection` that has been taken over, can put anything into the row.
    const { logged, modelled } = head;
    const isTrue =
      modelled?.passkey_count === logged.passkey_count && modelled.generation === logged.generation;
    reads.inc({ source: isTrue ? 'read_model' : 'log' });
    const status = isTrue ? modelled : logged;
    return status.generation === user.generation ? status.passkey_count : 0;
  }
}
