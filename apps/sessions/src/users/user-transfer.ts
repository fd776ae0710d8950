import { Injectable } from '@nestjs/common';
import { IsOptional } from 'class-validator';
import { ApiError, isId } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { type Lookup, UserLookups, Vault } from '#libs/keys';
import { identifiersOf, type User, userStream } from '#libs/streams';
import { readDto, TextRule } from '#libs/validation';
import { UserDirectory } from './user-directory.js';
import { CreateUserDto, toNewUser } from './users.dto.js';
import { type NewUser, UsersService } from './users.service.js';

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
}

/** Brings users in from a file, and hands them out in the same form. */
@Injectable()
export class UserTransfer {
  constructor(
    private readonly store: EventStore,
    private readonly users: UsersService,
    private readonly lookups: UserLookups,
    private readonly directory: UserDirectory,
    private readonly vault: Vault,
  ) {}

  read(given: unknown): CheckedUser {
    const dto = readDto(ImportedUserDto, given, 'refuse');
    const fields = toNewUser(dto);
    const { external_id: value, identifiers } = fields;
    const lookups: Lookup[] = [
      ...(value ? [{ type: 'external_id' as const, value }] : []),
      ...identifiers,
    ];
    if (dto.id || lookups.length > 0) return { id: dto.id, fields, lookups };
    throw new ApiError('bad_request', 'A user needs an id, an external_id or an identifier.');
  }

  /**
   * The user that a record stands for, if they are here already: by its id, or else its external
   * id, or else its first identifier. A match on anything weaker could hand over an account.
   */
  async findExisting(appId: string, { id, lookups }: CheckedUser): Promise<string | undefined> {
    const owners = await Promise.all(lookups.map((lookup) => this.lookups.find(appId, lookup)));
    const user = id ? await this.store.load(userStream, { appId, id }) : undefined;
    if (user?.deleted) throw new ApiError('conflict', 'This user has been deleted.');
    const existing = id ? user?.id : owners[0];
    const taken = lookups.find((_lookup, index) => (owners[index] ?? existing) !== existing);
    if (taken) throw new ApiError('conflict', `Another user has this ${taken.type}.`);
    return existing;
  }

  create(appId: string, { id, fields }: CheckedUser): Promise<string> {
    return this.users.create(appId, fields, id);
  }

  /** A page at a time. */
  async *exportAll(appId: string): AsyncGenerator<{ user: User; record: object }[]> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const ids = await this.directory.list(appId, after, PAGE_SIZE);
      yield (await Promise.all(ids.map((id) => this.exportOne(appId, id)))).flat();
      after = ids.at(-1);
    }
  }

  private async exportOne(appId: string, id: string): Promise<{ user: User; record: object }[]> {
    const [user, cipher] = await Promise.all([
      this.store.load(userStream, { appId, id }),
      this.vault.find(appId, id),
    ]);
    if (!user || !cipher) return [];
    return [
      {
        user,
        record: { id, ...cipher.open(user.personal), identifiers: identifiersOf(user, [], cipher) },
      },
    ];
  }
}
