import { Injectable } from '@nestjs/common';
import { findSpentGrants } from '#libs/access';
import { ApiError, unixNow } from '#libs/contracts';
import { grantsInForce } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { Vault } from '#libs/personal-data';
import {
  type App,
  identifiersOf,
  isLockedDown,
  passkeysStream,
  usablePasskeys,
  type User,
  userStream,
  writeGrantIds,
} from '#libs/streams';
import { carryGrants } from '../domain/session.js';
import { statusOf } from '../domain/user.js';
import type { UserAnswer, UserInfo } from './users.dto.js';

/** Users as the management API shows them. */
@Injectable()
export class UserPresenter {
  constructor(
    private readonly store: EventStore,
    private readonly vault: Vault,
  ) {}

  /** Nothing for a user who was deleted meanwhile. */
  async present(app: App, user: User): Promise<UserInfo | undefined> {
    const appId = app.id;
    const [cipher, passkeys, spent] = await Promise.all([
      this.vault.find(appId, user.id),
      this.store.load(passkeysStream, { appId, id: user.id }),
      findSpentGrants(this.store, appId, writeGrantIds(user.grants)),
    ]);
    if (!cipher) return undefined;
    const account = { app, user, passkeys };
    const grants = grantsInForce(user.grants, account, unixNow()).filter(
      ({ id }) => !spent.includes(id),
    );
    const identifiers = identifiersOf(user, usablePasskeys(account), cipher);
    const details = cipher.open(user.personal);
    return {
      id: user.id,
      status: statusOf(user),
      identifiers,
      ...details,
      // Support may have removed one since the login gave it.
      addresses: details.addresses?.filter(
        (each) => !each.verified || identifiers.some(({ value }) => value === each.value),
      ),
      recovery_required: isLockedDown(account),
      scopes: carryGrants(grants).scopes,
      created_at: user.createdAt,
      updated_at: user.updatedAt,
    };
  }

  async answer(app: App, state: User): Promise<UserAnswer> {
    const user = await this.present(app, state);
    if (!user) throw new ApiError('not_found', 'There is no such user.');
    return { user };
  }

  async presentAll(app: App, ids: string[]): Promise<UserInfo[]> {
    const users: UserInfo[] = [];
    // One at a time: a page must not take the whole pool from sign-ins.
    for (const id of ids) {
      const user = await this.store.load(userStream, { appId: app.id, id });
      const shown = user && (await this.present(app, user));
      if (shown) users.push(shown);
    }
    return users;
  }
}
