import { Injectable } from '@nestjs/common';
import { ApiError, isId, rfc3339Now } from '#libs/contracts';
import { Database, type Write, writeAll, type WriteKind } from '#libs/database';
import {
  CommitSignal,
  EventStore,
  eventWrites,
  type Fence,
  fenceWrites,
  type StreamKey,
} from '#libs/event-store';
import { sessionStream, type User } from '#libs/streams';
import { type Ending, type EndReason, endSession } from '../domain/session.js';

const PAGE_SIZE = 1000;

// A session has its refresh row until the commit that ends it, so every session found here is open.
// A range, since with `user_id = $2` a plan may walk the primary key through every user's rows.
const OPEN_SESSIONS = `
  SELECT session_id AS id, (
    SELECT max(version) FROM event_log.events
    WHERE stream_type = 'session' AND app_id = $1 AND stream_id = session_id
  ) AS version
  FROM sessions.refresh_state
  WHERE app_id = $1 AND user_id <= $2 AND (user_id, session_id) > ($2, $3) AND generation <= $4
  ORDER BY user_id, session_id LIMIT ${PAGE_SIZE}`;

// Rows are locked in one order, so that two commits cannot deadlock.
const REFRESH_ENDS: WriteKind = {
  name: 'refresh_ends',
  columns: 'id text',
  statement: `DELETE FROM sessions.refresh_state WHERE session_id = ANY(ARRAY(
    SELECT session_id FROM sessions.refresh_state
    WHERE session_id = ANY(ARRAY(SELECT id FROM given)) ORDER BY 1 FOR UPDATE
  )) RETURNING 1`,
};

interface OpenSession {
  id: string;
  version: number;
}

/** Which of a user's sessions to end. */
export interface Selection {
  /** Sessions of later generations are left alone. */
  generation: number;
  includes?: (sessionId: string) => boolean | Promise<boolean>;
  /** Where another session asks for it. This throws once that session has ended. */
  readFence?: () => Promise<Fence>;
}

/** Ends sessions. Each ends in the commit that deletes its refresh state. */
@Injectable()
export class SessionEnder {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly commits: CommitSignal,
  ) {}

  end(key: StreamKey, reason: EndReason, readFence?: Selection['readFence']): Promise<void> {
    return this.store.retryOnConflict(sessionStream, key, async () => {
      const [stream, fence] = await Promise.all([
        this.store.read(sessionStream, key),
        readFence?.(),
      ]);
      await this.store.append(stream, endSession(stream.state, { reason }, rfc3339Now()), {
        writes: () => [{ kind: REFRESH_ENDS, values: [key.id] }],
        fence,
      });
    });
  }

  /** Ends a session that a request names, if it is this user's. */
  async endOwn(
    user: StreamKey,
    sessionId: string,
    reason: EndReason,
    readFence?: Selection['readFence'],
  ): Promise<void> {
    const key = { appId: user.appId, id: sessionId };
    const session = isId('ses', sessionId) ? await this.store.load(sessionStream, key) : null;
    if (session?.userId !== user.id) throw new ApiError('not_found', 'There is no such session.');
    await this.end(key, reason, readFence);
  }

  /** Ends many of a user's sessions, a page in each commit. */
  async endMany(user: StreamKey, selection: Selection, ending: Ending): Promise<void> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const from: string = after;
      after = await this.store.retryOnConflict(sessionStream, user, () =>
        this.endPage(user, from, selection, ending),
      );
    }
  }

  /** Records the end of each session that a rise of the user's epoch has voided. */
  endEarlierEpochs(key: StreamKey, { generation, epoch = 0 }: User): Promise<void> {
    const includes = async (id: string): Promise<boolean> => {
      const session = await this.store.load(sessionStream, { appId: key.appId, id });
      return session?.generation === generation && (session.epoch ?? 0) < epoch;
    };
    return this.endMany(key, { generation, includes }, { reason: 'admin' });
  }

  /** A lockdown raises the user's epoch, and their generation too if it removes every passkey. */
  async endLockedOut(key: StreamKey, user: User): Promise<void> {
    const { generation = 0 } = user.lockdown ?? {};
    await this.endMany(key, { generation: generation - 1 }, { reason: 'admin' });
    await this.endEarlierEpochs(key, user);
  }

  /** Returns the cursor for the next page, if there may be one. */
  private async endPage(
    { appId, id: userId }: StreamKey,
    after: string,
    { generation, includes = () => true, readFence }: Selection,
    ending: Ending,
  ): Promise<string | undefined> {
    const page = await this.database.query<OpenSession>(OPEN_SESSIONS, [
      appId,
      userId,
      after,
      generation,
    ]);
    const areIncluded = await Promise.all(page.map(async ({ id }) => includes(id)));

    const now = rfc3339Now();
    const writes = page
      .filter((_session, index) => areIncluded[index])
      .flatMap(({ id, version }): Write[] => [
        ...eventWrites(
          sessionStream.name,
          { appId, id },
          version,
          endSession({ id, userId, revoked: false }, ending, now),
        ),
        { kind: REFRESH_ENDS, values: [id] },
      ]);
    if (writes.length > 0) {
      await writeAll(
        this.database,
        readFence ? [...writes, ...fenceWrites(await readFence())] : writes,
      );
      this.commits.send();
    }
    return page.length === PAGE_SIZE ? page.at(-1)?.id : undefined;
  }
}
