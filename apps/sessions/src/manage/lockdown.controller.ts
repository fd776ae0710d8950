import { Controller, Post } from '@nestjs/common';
import { type Identifier, invalidFields, LIMITS, rfc3339Now } from '#libs/contracts';
import { Database } from '#libs/database';
import { EventStore, registeredIds, type StreamKey } from '#libs/event-store';
import {
  CurrentApp,
  MANAGEMENT_BASE,
  Operation,
  requireUser,
  UserKey,
  ValidBody,
} from '#libs/http';
import { Vault } from '#libs/personal-data';
import {
  type App,
  livePasskeys,
  type Passkey,
  passkeysStream,
  type User,
  userStream,
} from '#libs/streams';
import {
  AllOrList,
  IdentifierDto,
  NestedList,
  normalizeIdentifier,
  toBase64Url,
} from '#libs/validation';
import { includesAddress } from '../domain/login-addresses.js';
import { lockDown } from '../domain/user.js';
import { AddressBooks, contactsOf, sealedAmong } from '../users/address-books.js';
import { UserDirectory } from '../users/user-directory.js';
import { UserPresenter } from '../users/user-presenter.js';
import { UserAnswer } from '../users/users.dto.js';
import { SessionEnder } from './session-ender.js';

class LockdownDto {
  @AllOrList(LIMITS.passkeysPerUser)
  remove_passkeys: 'all' | string[] = [];

  @NestedList(IdentifierDto, LIMITS.identifiersPerUser)
  remove_identifiers: IdentifierDto[] = [];
}

/** Throws everyone out of an account, and keeps weaker factors from taking it over afterwards. */
@Controller(`${MANAGEMENT_BASE}/users/:userId/lockdown`)
export class LockdownController {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly vault: Vault,
    private readonly books: AddressBooks,
    private readonly directory: UserDirectory,
    private readonly ender: SessionEnder,
    private readonly presenter: UserPresenter,
  ) {}

  @Post()
  @Operation({
    id: 'lockDownUser',
    summary: 'End all access, remove passkeys and addresses, and require a recovery',
    answer: UserAnswer,
    errors: ['invalid_identifier'],
    role: 'support',
    backend: true,
  })
  async lockDown(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @ValidBody(LockdownDto) body: LockdownDto,
  ): Promise<UserAnswer> {
    const addresses = body.remove_identifiers.map((each, at) =>
      normalizeIdentifier(each, `remove_identifiers[${at}].value`),
    );
    const user = await this.store.retryOnConflict(userStream, key, () =>
      this.commit(key, body.remove_passkeys, addresses),
    );
    await this.ender.endLockedOut(key, user);
    return this.presenter.answer(app, user);
  }

  private async commit(
    key: StreamKey,
    named: 'all' | string[],
    addresses: Identifier[],
  ): Promise<User> {
    const stream = await this.store.read(userStream, key);
    const user = requireUser(stream.state);
    const cipher = await this.vault.require(key.appId, key.id);
    const passkeys = named === 'all' ? named : await this.findPasskeys(key, user, named);

    const held = contactsOf(user, cipher);
    const barred = await this.books.barred(key, user, cipher);
    const known = [...held, ...barred, ...(cipher.open(user.personal).addresses ?? [])];
    requireKnown(
      'remove_identifiers',
      addresses.map((each) => includesAddress(known, each)),
    );
    const removed = held.filter((each) => includesAddress(addresses, each));

    const terms = {
      passkeys,
      identifiers: sealedAmong(user, cipher, addresses),
      barredAddresses: cipher.seal([
        ...barred.filter((each) => !includesAddress(addresses, each)),
        ...addresses,
      ]),
    };
    const locked = await this.store.append(stream, lockDown(user, terms, rfc3339Now()), {
      alongside: async (sql) => {
        if (passkeys === 'all') await this.directory.raiseGeneration(sql, key);
        for (const each of removed) await this.directory.release(sql, key.appId, each);
      },
    });
    return requireUser(locked);
  }

  /** One that has been removed already is passed over, so that a request can be repeated. */
  private async findPasskeys(key: StreamKey, user: User, named: string[]): Promise<Passkey[]> {
    const ids = named.map((id) => toBase64Url(id) ?? '');
    const everHad = await registeredIds(this.database, key);
    requireKnown(
      'remove_passkeys',
      ids.map((id) => everHad.includes(id)),
    );
    const live = livePasskeys(await this.store.load(passkeysStream, key), user);
    return live.filter(({ id }) => ids.includes(id));
  }
}

/** A mistyped value must not leave a thief's passkey or address in place without a word. */
function requireKnown(list: string, areKnown: boolean[]): void {
  const problems = areKnown.flatMap((isKnown, at) =>
    isKnown ? [] : { field: `${list}[${at}]`, message: "is not this user's" },
  );
  if (problems.length > 0) throw invalidFields(problems);
}
