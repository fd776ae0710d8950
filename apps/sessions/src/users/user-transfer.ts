import { Injectable } from '@nestjs/common';
import { IsOptional } from 'class-validator';
import { ApiError, isId, rfc3339Now } from '#libs/contracts';
import type { Write } from '#libs/database';
import { EventStore } from '#libs/event-store';
import { type Lookup, UserCipher, Vault } from '#libs/personal-data';
import { identifiersOf, type User, type UserDetails, userStream } from '#libs/streams';
import { readDto, TextRule } from '#libs/validation';
import { createUser, setStatus } from '../domain/user.js';
import { UserDirectory } from './user-directory.js';
import { CreateUserDto, toNewUser } from './users.dto.js';
import { type NewUser, sealIdentifier } from './users.service.js';

const PAGE_SIZE = 200;

class ImportedUserDto extends CreateUserDto {
  @IsOptional()
  @TextRule((text) =>
    isId('usr', text) ? undefined : "must be Keyloom's; put your own in external_id",
  )
  id?: string;
}

export interface CheckedUser {
  id?: string;
  fields: NewUser;
  /** What no other user may have. */
  lookups: Lookup[];
  isSuspended?: boolean;
}

export interface ExportedUser {
  user: User;
  record: Pick<UserDetails, 'profile' | 'external_id'> & {
    id: string;
    /** Left out for an active user, so that release 0.1.0 imports them and refuses the others. */
    status?: 'suspended';
    identifiers: { type: string; value: string }[];
  };
}

/** Brings users in from a file, and hands them out in the same form. */
@Injectable()
export class UserTransfer {
  constructor(
    private readonly store: EventStore,
    private readonly directory: UserDirectory,
    private readonly vault: Vault,
  ) {}

  read(given: unknown): CheckedUser {
    const dto = readDto(ImportedUserDto, given, 'refuse');
    const user = toNewUser(dto);
    const identifiers = [...new Map(user.identifiers.map((each) => [each.value, each])).values()];
    const fields = { ...user, identifiers };
    const { external_id: value } = fields;
    const lookups: Lookup[] = [
      ...(value ? [{ type: 'external_id' as const, value }] : []),
      ...identifiers,
    ];
    if (dto.id || lookups.length > 0) return { id: dto.id, fields, lookups };
    throw new ApiError('bad_request', 'A user needs an id, an external_id or an identifier.');
  }

  /** The writes that create a user, for a commit that many users and their passkeys share. */
  creation(
    appId: string,
    id: string,
    { fields: { identifiers, ...details }, lookups, isSuspended }: CheckedUser,
  ): { cipher: UserCipher; writes: Write[] } {
    const key = { appId, id };
    const { cipher, write } = this.vault.create(appId, id);
    const sealed = identifiers.map((identifier) => sealIdentifier(cipher, identifier));
    const now = rfc3339Now();
    const events = [
      ...createUser(id, cipher.seal(details), sealed, now),
      ...setStatus({ id }, isSuspended ? 'suspended' : 'active', now),
    ];
    const writes = [
      ...this.store.creation(userStream, key, events),
      write,
      ...this.directory.additions(key, lookups),
    ];
    return { cipher, writes };
  }

  /** A page at a time. */
  async *exportAll(appId: string): AsyncGenerator<ExportedUser[]> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const ids = await this.directory.list(appId, after, PAGE_SIZE);
      yield (await Promise.all(ids.map((id) => this.exportOne(appId, id)))).flat();
      after = ids.at(-1);
    }
  }

  private async exportOne(appId: string, id: string): Promise<ExportedUser[]> {
    const [user, cipher] = await Promise.all([
      this.store.load(userStream, { appId, id }),
      this.vault.find(appId, id),
    ]);
    if (!user || !cipher) return [];
    const { profile, external_id } = cipher.open(user.personal);
    return [
      {
        user,
        record: {
          id,
          ...(user.suspended && { status: 'suspended' }),
          profile,
          external_id,
          identifiers: identifiersOf(user, [], cipher),
        },
      },
    ];
  }
}
