import { Controller, Get, Post, Res } from '@nestjs/common';
import { IsIn, IsString, ValidateIf } from 'class-validator';
import type { FastifyReply } from 'fastify';
import { type Caller, findSpentGrants, openSession } from '#libs/access';
import { LIMITS, rfc3339Now, unixNow } from '#libs/contracts';
import { arePasskeysProtected, requireRemovalGrant, requireRightToRemove } from '#libs/domain';
import { EventStore, type Fence } from '#libs/event-store';
import { CurrentCaller, FRONTEND_BASE, Operation, ValidQuery } from '#libs/http';
import { Vault } from '#libs/personal-data';
import { identifiersOf, isLockedDown, livePasskeys, userStream } from '#libs/streams';
import { QueryInteger } from '#libs/validation';
import { revokeAccess } from '../domain/user.js';
import { clearRefreshCookie } from '../issuance/send-tokens.js';
import { UserDirectory } from '../users/user-directory.js';
import { SessionEnder } from './session-ender.js';
import { SessionLister } from './session-lister.js';
import { MySessions } from './sessions.dto.js';

const TARGETS = ['all', 'others', 'mine', 'session'] as const;

class ListQuery {
  @QueryInteger(1, LIMITS.pageSize)
  limit: number = 10;

  @QueryInteger(0, 1_000_000)
  offset: number = 0;
}

class RevokeQuery {
  @IsIn(TARGETS)
  target!: (typeof TARGETS)[number];

  @ValidateIf(({ target }: RevokeQuery) => target === 'session')
  @IsString()
  session_id!: string;
}

@Controller(`${FRONTEND_BASE}/me`)
export class MySessionsController {
  constructor(
    private readonly store: EventStore,
    private readonly lister: SessionLister,
    private readonly ender: SessionEnder,
    private readonly directory: UserDirectory,
    private readonly vault: Vault,
  ) {}

  @Get('list')
  @Operation({
    id: 'listMySessions',
    summary: 'List my sessions',
    answer: MySessions,
    sender: 'session',
  })
  async list(
    @CurrentCaller() caller: Caller,
    @ValidQuery(ListQuery) page: ListQuery,
  ): Promise<MySessions> {
    const rows = await this.lister.page(caller.app.id, caller.user, page);
    const sessions = await this.lister.present(caller, rows);
    const ended = rows.map(({ id }) => id).filter((id) => !sessions.some((each) => each.id === id));
    const total = await this.lister.count(caller.app.id, caller.user, ended);
    const account = caller.app.settings.pages && (await this.describeAccount(caller));
    return { sessions, total, ...page, account };
  }

  @Post('revoke')
  @Operation({
    id: 'revokeMySessions',
    summary: 'Revoke sessions; `all` also removes every passkey',
    errors: ['insufficient_scope'],
    sender: 'revokingSession',
  })
  async revoke(
    @CurrentCaller() caller: Caller,
    @ValidQuery(RevokeQuery) { target, session_id }: RevokeQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    const { app, user, session, token } = caller;
    const userKey = { appId: app.id, id: user.id };
    const readFence = async (): Promise<Fence> => (await openSession(this.store, app, token)).fence;
    if (target === 'others') {
      const includes = (id: string): boolean => id !== session.id;
      const others = { generation: user.generation, includes, readFence };
      return this.ender.endMany(userKey, others, { reason: 'user' });
    }
    if (target === 'session' && session_id !== session.id) {
      return this.ender.endOwn(userKey, session_id, 'user', readFence);
    }
    if (target === 'all') await this.revokeEverything(caller);
    else await this.ender.endOwn(userKey, session.id, 'user');
    clearRefreshCookie(reply, app);
  }

  /** The pages say whose account they show, in that person's language, whatever the token's claims. */
  private async describeAccount(caller: Caller): Promise<MySessions['account']> {
    const { app, user } = caller;
    const cipher = await this.vault.require(app.id, user.id);
    const { external_id, locale } = cipher.open(user.personal);
    const contacts = identifiersOf(user, [], cipher);
    const contact = contacts.find(({ type }) => type === 'email_address') ?? contacts[0];
    const name = contact?.value ?? external_id ?? undefined;
    return { name, locale, recovery_required: isLockedDown(caller) || undefined };
  }

  /** One event voids every session, grant and passkey. Consumers then record each one's end. */
  private async revokeEverything({ app, user, token }: Caller): Promise<void> {
    const key = { appId: app.id, id: user.id };
    const spent = await findSpentGrants(this.store, app.id, token.keyloom?.passkey_grants ?? []);
    await this.store.retryOnConflict(userStream, key, async () => {
      const live = await openSession(this.store, app, token);
      // It removes every passkey, and so needs what removing each of them would.
      if (arePasskeysProtected(live)) requireRemovalGrant(token, live, spent, unixNow());
      requireRightToRemove(livePasskeys(live.passkeys, live.user), token, live, spent, unixNow());
      await this.store.append(live.streams.user, revokeAccess(live.user, token.sid, rfc3339Now()), {
        alongside: (sql) => this.directory.raiseGeneration(sql, key),
        fence: live.fence,
      });
    });
  }
}
