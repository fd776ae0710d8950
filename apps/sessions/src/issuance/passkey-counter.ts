import { Injectable } from '@nestjs/common';
import { Counter } from 'prom-client';
import { batchedQuery, Database, isMissingTable } from '#libs/database';
import { EventFinder, toCloudEvent } from '#libs/event-store';
import {
  type Account,
  hasChangedRpId,
  type PasskeyChange,
  type PasskeyStatus,
  statusAfter,
  usablePasskeys,
} from '#libs/streams';

const reads = new Counter({
  name: 'keyloom_has_passkey_reads_total',
  help: 'Where has_passkey came from: read_model, log (the model lagged), none (the user never had a passkey) or stream (a sign-in, a user who has been locked down, or an app that changed its rp_id).',
  labelNames: ['source'],
});
for (const source of ['read_model', 'log', 'none', 'stream']) reads.inc({ source }, 0);

/** The user's latest registration or removal, and the read model's row if it is from that event. */
interface Head {
  sequence: string;
  passkey_count: number | null;
  generation: number | null;
}

// The types are spelled out so that PostgreSQL can use the partial index on them.
const HEADS = `unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, owner, n)
  CROSS JOIN LATERAL (
    SELECT sequence, id, version FROM event_log.events
    WHERE type IN ('user.passkey.registered', 'user.passkey.deleted') AND app_id = app AND stream_id = owner
    ORDER BY version DESC LIMIT 1
  ) head`;

/** Counts from the `has_passkey` read model where it is current, and from the log where it lags. */
@Injectable()
export class PasskeyCounter {
  private readonly readWithModel: (appId: string, userId: string) => Promise<Head[]>;
  private readonly readLogAlone: (appId: string, userId: string) => Promise<Head[]>;

  constructor(
    database: Database,
    private readonly events: EventFinder,
  ) {
    // By the id too: a topic may hold events that a restored log has never had.
    this.readWithModel = batchedQuery(
      database,
      `SELECT n, sequence, model.* FROM ${HEADS} LEFT JOIN LATERAL (
         SELECT passkey_count, generation FROM projection.has_passkey
         WHERE app_id = app AND user_id = owner AND event_id = head.id AND version = head.version
         LIMIT 1
       ) model ON true`,
    );
    this.readLogAlone = batchedQuery(
      database,
      `SELECT n, sequence, NULL AS passkey_count FROM ${HEADS}`,
    );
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
    const isLagging = head.passkey_count === null;
    reads.inc({ source: isLagging ? 'log' : 'read_model' });
    const status = isLagging ? await this.statusAt(head) : head;
    return status.generation === user.generation ? (status.passkey_count ?? 0) : 0;
  }

  private async statusAt({ sequence }: Head): Promise<PasskeyStatus> {
    const event = await this.events.bySequence(sequence);
    return statusAfter((event && toCloudEvent(event)) as PasskeyChange);
  }
}
