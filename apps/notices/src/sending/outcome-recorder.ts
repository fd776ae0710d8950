import { Injectable } from '@nestjs/common';
import { rfc3339Now } from '#libs/contracts';
import { Database, type Sql, type Write, writeAll } from '#libs/database';
import { CommitSignal, EventStore, eventWrites } from '#libs/event-store';
import {
  type NoticeEvent,
  type NoticeFailure,
  noticeStream,
  recoveryNoticeStream,
} from '#libs/streams';
import { waitAfter } from '../domain/schedule.js';
import { type Message, NoticeQueue } from '../queue/notice-queue.js';

/** Commits how an attempt went to the queue and to the log together. */
@Injectable()
export class OutcomeRecorder {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly commits: CommitSignal,
    private readonly queue: NoticeQueue,
  ) {}

  delivered(message: Message, recoveryIds: string[]): Promise<void> {
    const { app_id: appId, id, user_id, notice, channel, identifier_id } = message;
    if (!channel || !identifier_id) throw new Error(`${id} has no address`);
    const delivered_at = rfc3339Now();
    const data = { user_id, notice_id: id, notice, channel, identifier_id, delivered_at };
    const event: NoticeEvent = { type: 'user.notice.delivered', data };
    return this.commit(
      message,
      (sql) => this.queue.finish(message, sql),
      async (version) => [
        ...eventWrites(noticeStream.name, { appId, id }, version, [event]),
        ...(await this.startsOfWaits(message, recoveryIds, delivered_at)),
      ],
    );
  }

  /** The log has the first failure and the last. */
  failed(message: Message, reason: NoticeFailure, will_retry: boolean): Promise<void> {
    const { app_id: appId, id, user_id, notice, channel, identifier_id, tries } = message;
    const address = channel && identifier_id ? { channel, identifier_id } : {};
    const failed_at = rfc3339Now();
    const data = { user_id, notice_id: id, notice, ...address, reason, will_retry, failed_at };
    const event: NoticeEvent = { type: 'user.notice.failed', data };
    const wait = { seconds: waitAfter(tries), isDeferred: reason === 'refused' };
    return this.commit(
      message,
      (sql) =>
        will_retry ? this.queue.putOff(message, wait, sql) : this.queue.finish(message, sql),
      (version) => {
        // Version 1 is its issue. One that is withdrawn before then was never a notice.
        const isNews = will_retry ? version <= 1 : reason !== 'withdrawn' || version > 0;
        return isNews ? eventWrites(noticeStream.name, { appId, id }, version, [event]) : [];
      },
    );
  }

  /** Writes nothing to the log if `settle` finds that another worker has taken over. */
  private commit(
    { app_id: appId, id }: Message,
    settle: (sql: Sql) => Promise<boolean>,
    writesAfter: (version: number) => Write[] | Promise<Write[]>,
  ): Promise<void> {
    return this.store.retryOnConflict(noticeStream, { appId, id }, async () => {
      const { version } = await this.store.read(noticeStream, { appId, id });
      const writes = await writesAfter(version);
      await this.database.transaction(async (sql) => {
        if ((await settle(sql)) && writes.length > 0) await writeAll(sql, writes);
      });
      this.commits.send();
    });
  }

  /** Of two addresses that are told at once, the second meets a version conflict and reads again. */
  private async startsOfWaits(
    { app_id: appId, user_id }: Message,
    recoveryIds: string[],
    delivered_at: string,
  ): Promise<Write[]> {
    const writes: Write[] = [];
    for (const id of recoveryIds) {
      if ((await this.store.load(recoveryNoticeStream, { appId, id })) !== null) continue;
      const event = { type: 'recovery_notice.delivered' as const, data: { user_id, delivered_at } };
      writes.push(...this.store.creation(recoveryNoticeStream, { appId, id }, [event]));
    }
    return writes;
  }
}
