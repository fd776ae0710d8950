import type { Readable } from 'node:stream';
import { Controller, Get, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { recordAction } from '#libs/access';
import { ApiError, rfc3339Now } from '#libs/contracts';
import { before, Database, only, withTable } from '#libs/database';
import {
  canFindUserHistory,
  EventStore,
  readUserHistory,
  requireKnownHistory,
  type StreamKey,
} from '#libs/event-store';
import { CurrentApp, loadUser, MANAGEMENT_BASE, Operation, UserKey } from '#libs/http';
import { type UserCipher, Vault } from '#libs/personal-data';
import { type App, livePasskeys, type Passkey, passkeysStream } from '#libs/streams';
import { sessionEntity, type SessionRow } from '../manage/session.entity.js';
import { UserPresenter } from '../users/user-presenter.js';
import {
  type ExportedEvent,
  type ExportedPasskey,
  type SessionUse,
  UserExport,
} from './export.dto.js';
import { EXPORTED_STREAMS, toExportedEvent } from './exported-events.js';
import { streamJson } from './stream-json.js';

const SESSIONS_PER_PAGE = 500;

const NOT_INCLUDED = [
  'History that has been moved to archive files, if this installation archives any: ended sessions, earlier uses of a passkey, failed assertions and unfinished step-ups.',
  'Short-lived working data: step-ups that nobody has answered, hashes of one-time codes, rate-limit counts, and the queues of notices and webhooks.',
  'Copies outside the database: backups, process logs, Kafka topics, and what webhooks, hooks and mail providers were sent.',
  'The ids and nonces of tokens, and which operator or key carried out a management action.',
];

type EventLists = Record<keyof typeof EXPORTED_STREAMS, AsyncIterable<ExportedEvent[]>>;

@Controller(`${MANAGEMENT_BASE}/users/:userId/export`)
export class ExportController {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly vault: Vault,
    private readonly presenter: UserPresenter,
  ) {}

  @Get()
  @Operation({
    id: 'exportUser',
    summary: 'Export all that Keyloom holds of a user',
    answer: UserExport,
    errors: ['conflict'],
  })
  async export(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Readable> {
    const user = await loadUser(this.store, key);
    if (!(await canFindUserHistory(this.database))) {
      throw new ApiError(
        'conflict',
        'The event log is not yet indexed by user. Run `keyloom compact --yes` once.',
      );
    }
    await requireKnownHistory(this.database, key, Object.values(EXPORTED_STREAMS));
    const [details, cipher, passkeys] = await Promise.all([
      this.presenter.answer(app, user),
      this.vault.require(app.id, user.id),
      this.store.load(passkeysStream, key),
    ]);
    await recordAction(this.store, app.id, { type: 'user.exported', data: { user_id: user.id } });

    const lists = Object.entries(EXPORTED_STREAMS).map(([name, streamType]) => [
      name,
      this.readEvents(key, streamType, cipher),
    ]);
    reply.type('application/json; charset=utf-8');
    return streamJson<UserExport>({
      app_id: app.id,
      exported_at: rfc3339Now(),
      not_included: NOT_INCLUDED,
      user: details.user,
      passkeys: livePasskeys(passkeys, user).map((each) => toExportedPasskey(each, cipher)),
      session_use: this.readSessionUse(key),
      ...(Object.fromEntries(lists) as EventLists),
    });
  }

  private async *readEvents(
    user: StreamKey,
    streamType: string,
    cipher: UserCipher,
  ): AsyncGenerator<ExportedEvent[]> {
    for await (const page of readUserHistory(this.database, user, streamType))
      yield page.map((event) => toExportedEvent(event, cipher));
  }

  private async *readSessionUse(user: StreamKey): AsyncGenerator<SessionUse[]> {
    for (let cursor: string | undefined = ''; cursor !== undefined;) {
      const where = { app_id: user.appId, user_id: only(user.id), id: before(cursor) };
      const rows: SessionRow[] = await withTable(this.database, sessionEntity, (sessions) =>
        sessions.find({ where, order: { user_id: 'DESC', id: 'DESC' }, take: SESSIONS_PER_PAGE }),
      );
      yield rows.map(({ id, last_seen_at, expires_at }) => ({
        session_id: id,
        last_seen_at: last_seen_at.toISOString(),
        expires_at: expires_at.toISOString(),
      }));
      cursor = rows[SESSIONS_PER_PAGE - 1]?.id;
    }
  }
}

function toExportedPasskey(passkey: Passkey, cipher: UserCipher): ExportedPasskey {
  const { rp_id, imported_handle } = passkey.key;
  return {
    credential_id: passkey.id,
    ...cipher.open(passkey.personal),
    authenticator_name: passkey.authenticator.authenticator_name,
    rp_id,
    imported_user_handle: imported_handle && cipher.open(imported_handle).value,
    quarantined: passkey.quarantined === true,
  };
}
