import { Injectable } from '@nestjs/common';
import { unixNow } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Vault } from '#libs/keys';
import { identifiersOf, livePasskeys, passkeysStream, type User, userStream } from '#libs/streams';
import { carryGrants } from '../domain/session.js';
import { usableGrants } from '../issuance/usable-grants.js';

/** Users as the management API shows them. */
@Injectable()
export class UserPresenter {
  constructor(
    private readonly store: EventStore,
    private readonly vault: Vault,
  ) {}

  /** Nothing for a user who was deleted meanwhile. */
  async present(appId: string, user: User): Promise<object | undefined> {
    const [cipher, passkeys, grants] = await Promise.all([
      this.vault.find(appId, user.id),
      this.store.load(passkeysStream, { appId, id: user.id }),
      usableGrants(this.store, appId, user.grants, unixNow()),
    ]);
    if (!cipher) return undefined;
    return {
      id: user.id,
      status: 'active',
      identifiers: identifiersOf(user, livePasskeys(passkeys, user), cipher),
      ...cipher.open(user.personal),
      scopes: carryGrants(grants).scopes,
      created_at: user.createdAt,
      updated_at: user.updatedAt,
    };
  }

  async presentAll(appId: string, ids: string[]): Promise<object[]> {
    const users: object[] = [];
    // One at a time: a page must not take the whole pool from sign-ins.
    for (const id of ids) {
      const user = await this.store.load(userStream, { appId, id });
      const shown = user && (await this.present(appId, user));
      if (shown) users.push(shown);
    }
    return users;
  }
}
