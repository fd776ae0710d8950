import { Injectable } from '@nestjs/common';
import { ApiError, type Identifier, type JsonObject, newId, rfc3339Now } from '#libs/contracts';
import type { Sql } from '#libs/database';
import { EventStore, type StreamKey } from '#libs/event-store';
import { requireUser } from '#libs/http';
import { type Lookup, UserCipher, UserLookups, Vault } from '#libs/personal-data';
import { type User, type UserDetails, userStream } from '#libs/streams';
import {
  addIdentifier,
  createUser,
  deleteUser,
  patchProfile,
  removeIdentifier,
  type SealedIdentifier,
  updateDetails,
} from '../domain/user.js';
import { UserDirectory } from './user-directory.js';

export interface NewUser extends UserDetails {
  identifiers: Identifier[];
}

export function sealIdentifier(cipher: UserCipher, { type, value }: Identifier): SealedIdentifier {
  return { id: newId('idn'), type, personal: cipher.seal({ value }) };
}

function externalIdLookups({ external_id }: UserDetails): Lookup[] {
  return external_id ? [{ type: 'external_id', value: external_id }] : [];
}

/** Changes to users. Identifiers arrive here normalised. */
@Injectable()
export class UsersService {
  constructor(
    private readonly store: EventStore,
    private readonly vault: Vault,
    private readonly directory: UserDirectory,
    private readonly lookups: UserLookups,
  ) {}

  /** Of requests that race to create one user, all get that user. */
  async findOrCreate(appId: string, lookup: Lookup, user: NewUser): Promise<string> {
    try {
      return (await this.lookups.find(appId, lookup)) ?? (await this.create(appId, user));
    } catch (error) {
      const isTaken = error instanceof ApiError && error.httpStatus === 409;
      const winner = isTaken && (await this.lookups.find(appId, lookup));
      if (!winner) throw error;
      return winner;
    }
  }

  async create(
    appId: string,
    { identifiers: given, ...details }: NewUser,
    id = newId('usr'),
  ): Promise<string> {
    const key = { appId, id };
    const identifiers = [...new Map(given.map((each) => [each.value, each])).values()];
    const userKey = this.vault.create(appId, key.id);
    const sealed = identifiers.map((identifier) => sealIdentifier(userKey.cipher, identifier));
    const events = createUser(key.id, userKey.cipher.seal(details), sealed, rfc3339Now());
    await this.store.create(userStream, key, events, {
      alongside: async (sql) => {
        await userKey.store(sql);
        await this.directory.add(sql, key, [...identifiers, ...externalIdLookups(details)]);
        if (details.addresses) await this.directory.setUnverified(sql, key, details.addresses);
      },
    });
    return key.id;
  }

  patchProfile(key: StreamKey, patch: JsonObject): Promise<User> {
    return this.changeDetails(key, (old) => ({
      ...old,
      profile: patchProfile(old.profile, patch),
    }));
  }

  setExternalId(key: StreamKey, external_id: string | null): Promise<User> {
    return this.changeDetails(key, (old) => ({ ...old, external_id }));
  }

  async addIdentifier(key: StreamKey, identifier: Identifier): Promise<User> {
    const sealed = sealIdentifier(await this.vault.require(key.appId, key.id), identifier);
    const changed = await this.store.execute(userStream, key, {
      decide: (user) => addIdentifier(requireUser(user), sealed, rfc3339Now()),
      alongside: (sql) => this.directory.claim(sql, key, identifier),
    });
    return requireUser(changed);
  }

  async removeIdentifier(key: StreamKey, identifier: Identifier): Promise<void> {
    const cipher = await this.vault.require(key.appId, key.id);
    await this.store.execute(userStream, key, {
      decide: (state) => {
        const user = requireUser(state);
        const held = user.identifiers.find(
          ({ personal }) => cipher.open(personal).value === identifier.value,
        );
        return held ? removeIdentifier(user, held, rfc3339Now()) : [];
      },
      alongside: (sql) => this.directory.release(sql, key.appId, identifier),
    });
  }

  async delete(key: StreamKey): Promise<void> {
    await this.store.execute(userStream, key, {
      decide: (user) => deleteUser(requireUser(user), rfc3339Now()),
      alongside: async (sql) => {
        await this.directory.remove(sql, key);
        await this.vault.erase(sql, key.appId, key.id);
      },
    });
  }

  private async changeDetails(
    key: StreamKey,
    change: (old: UserDetails) => UserDetails,
  ): Promise<User> {
    const cipher = await this.vault.require(key.appId, key.id);
    return this.store.retryOnConflict(userStream, key, async () => {
      const stream = await this.store.read(userStream, key);
      const user = requireUser(stream.state);
      const before = cipher.open(user.personal);
      const after = change(before);
      if (JSON.stringify(before) === JSON.stringify(after)) return user;

      const events = updateDetails(user, cipher.seal(after), rfc3339Now());
      const alongside = async (sql: Sql): Promise<void> => {
        if (before.external_id === after.external_id) return;
        for (const old of externalIdLookups(before))
          await this.directory.release(sql, key.appId, old);
        for (const lookup of externalIdLookups(after)) await this.directory.claim(sql, key, lookup);
      };
      return requireUser(await this.store.append(stream, events, { alongside }));
    });
  }
}
