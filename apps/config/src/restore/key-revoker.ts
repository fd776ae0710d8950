import { Injectable } from '@nestjs/common';
import { KeyUses } from '#libs/access';
import { timeOfId } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { appStream } from '#libs/streams';
import { setSection } from '../domain/app.js';

/** The management keys that an app had at some time after its backup. */
export interface KeyList {
  ids: string[];
  time: string;
}

/** For `keyloom after-restore`: revokes again the management keys that a restore has brought back. */
@Injectable()
export class KeyRevoker {
  constructor(
    private readonly store: EventStore,
    private readonly uses: KeyUses,
  ) {}

  /** The ids of the app's keys that are older than one of the lists, and yet not on it. */
  async plan(appId: string, lists: KeyList[]): Promise<string[]> {
    const app = await this.store.load(appStream, { appId, id: appId });
    const isRevoked = (id: string): boolean =>
      lists.some(({ ids, time }) => timeOfId(id) <= Date.parse(time) && !ids.includes(id));
    return (app?.settings.management_keys ?? []).map(({ id }) => id).filter(isRevoked);
  }

  async carryOut(appId: string, ids: string[]): Promise<void> {
    const key = { appId, id: appId };
    await this.store.execute(appStream, key, {
      decide: (app) => {
        const kept = (app?.settings.management_keys ?? []).filter(({ id }) => !ids.includes(id));
        return setSection(app, 'management_keys', kept, 'replace');
      },
    });
    for (const id of ids) await this.uses.forget(id);
  }
}
