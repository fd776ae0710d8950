import { Controller, Delete, Get, Post } from '@nestjs/common';
import { type Caller, loadRecovery, openSession } from '#libs/access';
import { newId, unixNow } from '#libs/contracts';
import { finishableRequest } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { CurrentCaller, FRONTEND_BASE, Operation, requireUser } from '#libs/http';
import { Keyring } from '#libs/keys';
import { type LiveSession, type UserEvent, userStream } from '#libs/streams';
import {
  cancelRecovery,
  requestRecovery,
  requireRecoverySettings,
} from '../domain/recovery-request.js';
import { MyRecovery } from './recovery.dto.js';

/** Recovery without the desk. A step-up to `prld:passkey:write` finishes it. */
@Controller(`${FRONTEND_BASE}/me/recovery`)
export class MyRecoveryController {
  constructor(
    private readonly store: EventStore,
    private readonly keyring: Keyring,
  ) {}

  /** Asking again changes nothing while a request is under way, so that its wait goes on. */
  @Post()
  @Operation({
    id: 'requestMyRecovery',
    summary: 'Ask to add a passkey after a wait, having lost all of mine',
    answer: MyRecovery,
    errors: ['not_configured', 'conflict'],
    sender: 'session',
  })
  async request(@CurrentCaller() caller: Caller): Promise<MyRecovery> {
    const live = await this.change(caller, async (before) => {
      if ((await loadRecovery(this.store, this.keyring, before)).request) return [];
      const request = { id: newId('rcv'), keyGeneration: this.keyring.state.active };
      return requestRecovery(before, request, unixNow());
    });
    return this.present(live);
  }

  @Get()
  @Operation({
    id: 'getMyRecovery',
    summary: 'Show where my recovery stands',
    answer: MyRecovery,
    errors: ['not_configured'],
    sender: 'session',
  })
  show(@CurrentCaller() caller: Caller): Promise<MyRecovery> {
    requireRecoverySettings(caller.app);
    return this.present(caller);
  }

  @Delete()
  @Operation({
    id: 'cancelMyRecovery',
    summary: 'Cancel my recovery',
    errors: ['not_configured'],
    sender: 'revokingSession',
  })
  async cancel(@CurrentCaller() caller: Caller): Promise<void> {
    requireRecoverySettings(caller.app);
    await this.change(caller, (live) => cancelRecovery(live, unixNow()));
  }

  private change(
    { app, user, token }: Caller,
    decide: (live: LiveSession) => UserEvent[] | Promise<UserEvent[]>,
  ): Promise<LiveSession> {
    return this.store.retryOnConflict(userStream, { appId: app.id, id: user.id }, async () => {
      const live = await openSession(this.store, app, token);
      const after = await this.store.append(live.streams.user, await decide(live), {
        fence: live.fence,
      });
      return { ...live, user: requireUser(after) };
    });
  }

  private async present(live: LiveSession): Promise<MyRecovery> {
    const progress = await loadRecovery(this.store, this.keyring, live);
    const { status, readyAt = null, expiresAt = null } = progress;
    const needs_login = status === 'ready' && !finishableRequest(progress, live.session, unixNow());
    return { status, ready_at: readyAt, expires_at: expiresAt, needs_login };
  }
}
