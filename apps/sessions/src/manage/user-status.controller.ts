import { Controller, Put } from '@nestjs/common';
import { IsIn } from 'class-validator';
import { rfc3339Now } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  MANAGEMENT_BASE,
  Operation,
  requireUser,
  UserKey,
  ValidBody,
} from '#libs/http';
import { type App, userStream } from '#libs/streams';
import { setStatus, USER_STATUSES, type UserStatus } from '../domain/user.js';
import { UserPresenter } from '../users/user-presenter.js';
import { UserAnswer } from '../users/users.dto.js';
import { SessionEnder } from './session-ender.js';

class UserStatusDto {
  @IsIn(USER_STATUSES)
  status!: UserStatus;
}

@Controller(`${MANAGEMENT_BASE}/users/:userId/status`)
export class UserStatusController {
  constructor(
    private readonly store: EventStore,
    private readonly ender: SessionEnder,
    private readonly presenter: UserPresenter,
  ) {}

  /** The event alone puts a suspension in force: every path reads the user from the log. */
  @Put()
  @Operation({
    id: 'setUserStatus',
    summary: 'Suspend or reactivate a user',
    answer: UserAnswer,
    role: 'support',
    backend: true,
    stepUp: false,
  })
  async set(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidBody(UserStatusDto) { status }: UserStatusDto,
  ): Promise<UserAnswer> {
    const user = requireUser(
      await this.store.execute(userStream, key, {
        decide: (state) => setStatus(requireUser(state), status, rfc3339Now()),
      }),
    );
    if (user.suspended) await this.ender.endEarlierEpochs(key, user);
    return this.presenter.answer(app, user);
  }
}
