import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import type { Step } from '#libs/contracts';
import { Database, groupCommit, toColumns, type Write } from '#libs/database';
import { EventStore, isVersionConflict, snapshotWrite, type StreamKey } from '#libs/event-store';
import { PeriodicJob } from '#libs/scheduling';
import { type Challenge, challengeStream } from '#libs/streams';
import { openChallenge } from '../domain/challenge.js';
import { MARGIN_SECONDS } from './is-abandoned.js';

const PAGE_SIZE = 1000;

const EXPIRED_DRAFTS = `
  SELECT app_id AS "appId", stream_id AS id, state, (
    SELECT min(version) FROM event_log.events event
    WHERE event.stream_type = 'challenge' AND event.app_id = draft.app_id AND event.stream_id = draft.stream_id
  ) AS "firstVersion"
  FROM event_log.snapshots draft
  WHERE stream_type = 'challenge' AND version = 1
    AND (state ->> 'draftUntil')::bigint < extract(epoch FROM now())
  LIMIT ${PAGE_SIZE}`;

const DELETE_DRAFTS = `
  DELETE FROM event_log.snapshots USING unnest($1::text[], $2::text[]) AS expired (app, id)
  WHERE stream_type = 'challenge' AND app_id = app AND stream_id = expired.id AND version = 1`;

interface DraftRow extends StreamKey {
  state: Challenge;
  firstVersion: number | null;
}

/**
 * Challenges that nobody has answered. They are working state, and stay out of the log. A draft is
 * kept as the snapshot of its stream's first event, because there a replica of the last release
 * finds it too. That event is appended with the first answer.
 */
@Injectable()
export class ChallengeDrafts implements OnModuleDestroy {
  private readonly commit: (writes: Write[]) => Promise<void>;
  private readonly pruning = new PeriodicJob('pruning challenges', 60_000, () => this.prune());

  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
  ) {
    this.commit = groupCommit(database);
    this.pruning.runIn(5000);
  }

  save(key: StreamKey, challenge: Challenge, firstStep: Step): Promise<void> {
    const draftUntil = challenge.turn.started_at + firstStep.expiration_duration + MARGIN_SECONDS;
    return this.commit([snapshotWrite(challengeStream, key, 1, { ...challenge, draftUntil })]);
  }

  onModuleDestroy(): Promise<void> {
    return this.pruning.stop();
  }

  private async prune(): Promise<void> {
    for (let isMore = true; isMore;) {
      const drafts = await this.database.query<DraftRow>(EXPIRED_DRAFTS);
      // A replica of the last release appends an answer without the event before it.
      for (const draft of drafts) if (draft.firstVersion === 2) await this.appendOpening(draft);
      await this.database.query(
        DELETE_DRAFTS,
        toColumns(
          drafts.map(({ appId, id }) => [appId, id]),
          2,
        ),
      );
      isMore = drafts.length === PAGE_SIZE;
    }
  }

  private async appendOpening({ appId, id, state }: DraftRow): Promise<void> {
    try {
      await this.store.create(
        challengeStream,
        { appId, id },
        openChallenge(state.terms, state.turn),
      );
    } catch (error) {
      if (!isVersionConflict(error)) throw error;
    }
  }
}
