import { Body, Controller, Delete, Get, Patch, Post, Put, Query } from '@nestjs/common';
import { invalidFields, isJsonObject } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  loadUser,
  MANAGEMENT_BASE,
  openObject,
  Operation,
  shapedLike,
  UserKey,
  ValidBody,
  ValidQuery,
} from '#libs/http';
import { type Lookup, UserLookups } from '#libs/personal-data';
import type { App } from '#libs/streams';
import { IdentifierDto, normalizeIdentifier, readDto, toPage } from '#libs/validation';
import { readSearch } from './read-search.js';
import { UserDirectory } from './user-directory.js';
import { UserPresenter } from './user-presenter.js';
import {
  CreatedUser,
  CreateUserDto,
  ExternalIdDto,
  toNewUser,
  UserAnswer,
  type UserInfo,
  UserPage,
  UsersQuery,
} from './users.dto.js';
import { UsersService } from './users.service.js';

@Controller(`${MANAGEMENT_BASE}/users`)
export class UsersController {
  constructor(
    private readonly users: UsersService,
    private readonly directory: UserDirectory,
    private readonly lookups: UserLookups,
    private readonly presenter: UserPresenter,
    private readonly store: EventStore,
  ) {}

  @Post()
  @Operation({
    id: 'createUser',
    summary: 'Create a user',
    status: 201,
    answer: CreatedUser,
    errors: ['invalid_identifier', 'identifier_already_exists', 'conflict'],
  })
  async create(
    @CurrentApp() app: App,
    @ValidBody(CreateUserDto) body: CreateUserDto,
  ): Promise<CreatedUser> {
    return { id: await this.users.create(app.id, toNewUser(body)) };
  }

  @Get()
  @Operation({
    id: 'listUsers',
    summary: 'List or find users',
    answer: UserPage,
    errors: ['invalid_identifier'],
    role: 'read',
    backend: true,
  })
  async list(@CurrentApp() app: App, @ValidQuery(UsersQuery) query: UsersQuery): Promise<UserPage> {
    const { cursor, limit, has_passkey, search } = query;
    const wanted = has_passkey === undefined ? undefined : has_passkey === 'true';
    const lookups = lookupsOf(query);
    if (search !== undefined && lookups.length > 0) {
      throw invalidFields([
        { field: 'search', message: 'cannot go with an identifier or external_id' },
      ]);
    }
    if (search !== undefined || lookups.length > 0) {
      const ids =
        search === undefined
          ? await this.findByAll(app, lookups)
          : await this.directory.search(app.id, readSearch(search), cursor, limit + 1);
      const { items, next_cursor } = toPage(ids, limit, (id) => id);
      const users = await this.presenter.presentAll(app, items);
      const matching = users.filter((user) => wanted === undefined || hasPasskey(user) === wanted);
      return { users: matching, next_cursor };
    }
    const { items, next_cursor } =
      wanted === undefined
        ? toPage(await this.directory.list(app.id, cursor, limit + 1), limit, (id) => id)
        : await this.directory.listByPasskey(app.id, wanted, cursor, limit);
    return { users: await this.presenter.presentAll(app, items), next_cursor };
  }

  @Get(':userId')
  @Operation({
    id: 'getUser',
    summary: 'Read a user',
    answer: UserAnswer,
    role: 'read',
    backend: true,
  })
  async get(@CurrentApp() app: App, @UserKey() key: StreamKey): Promise<UserAnswer> {
    return this.presenter.answer(app, await loadUser(this.store, key));
  }

  @Delete(':userId')
  @Operation({
    id: 'deleteUser',
    summary: 'Delete a user, and erase their personal values',
    backend: true,
  })
  delete(@UserKey() key: StreamKey): Promise<void> {
    return this.users.delete(key);
  }

  @Patch(':userId/profile')
  @Operation({
    id: 'patchProfile',
    summary: 'Replace profile fields; null removes one',
    answer: UserAnswer,
    body: openObject('The fields to replace.'),
  })
  async patchProfile(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @Body() patch: unknown = {},
  ): Promise<UserAnswer> {
    if (!isJsonObject(patch))
      throw invalidFields([{ field: 'body', message: 'must be an object' }]);
    return this.presenter.answer(app, await this.users.patchProfile(key, patch));
  }

  @Put(':userId/external_id')
  @Operation({
    id: 'setExternalId',
    summary: 'Set or clear the external id',
    answer: UserAnswer,
    errors: ['conflict'],
  })
  async setExternalId(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidBody(ExternalIdDto) { external_id }: ExternalIdDto,
  ): Promise<UserAnswer> {
    return this.presenter.answer(app, await this.users.setExternalId(key, external_id || null));
  }

  @Post(':userId/identifiers')
  @Operation({
    id: 'addIdentifier',
    summary: 'Add an identifier',
    status: 201,
    answer: UserAnswer,
    errors: ['invalid_identifier', 'identifier_already_exists'],
  })
  async addIdentifier(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidBody(IdentifierDto) identifier: IdentifierDto,
  ): Promise<UserAnswer> {
    return this.presenter.answer(
      app,
      await this.users.addIdentifier(key, normalizeIdentifier(identifier)),
    );
  }

  /** Some HTTP clients cannot send a body with DELETE, so the query serves as well. */
  @Delete(':userId/identifiers')
  @Operation({
    id: 'removeIdentifier',
    summary: 'Remove an identifier',
    errors: ['invalid_identifier'],
    body: shapedLike(IdentifierDto),
  })
  removeIdentifier(
    @UserKey() key: StreamKey,
    @Body() body: unknown,
    @Query() query: unknown,
  ): Promise<void> {
    const identifier = readDto(IdentifierDto, body ?? query, 'refuse');
    return this.users.removeIdentifier(key, normalizeIdentifier(identifier));
  }

  /** The one user whom every lookup names, if there is one. */
  private async findByAll(app: App, lookups: Lookup[]): Promise<string[]> {
    const found = await Promise.all(lookups.map((lookup) => this.lookups.find(app.id, lookup)));
    const [match] = found;
    return match && found.every((id) => id === match) ? [match] : [];
  }
}

function hasPasskey({ identifiers }: UserInfo): boolean {
  return identifiers.some(({ type }) => type === 'passkey');
}

function lookupsOf({ identifier_type, identifier_value, external_id }: UsersQuery): Lookup[] {
  const lookups: Lookup[] = external_id ? [{ type: 'external_id', value: external_id }] : [];
  if (identifier_value === undefined) {
    if (identifier_type === undefined) return lookups;
    throw invalidFields([{ field: 'identifier_value', message: 'must come with identifier_type' }]);
  }
  const type =
    identifier_type ?? (identifier_value.includes('@') ? 'email_address' : 'phone_number');
  // An unescaped plus in a query arrives as a space.
  const value =
    type === 'phone_number' ? identifier_value.replace(/^ (?=\d)/, '+') : identifier_value;
  return [...lookups, normalizeIdentifier({ type, value }, 'identifier_value')];
}
