import { Injectable } from '@nestjs/common';
import { type Identifier, LIMITS } from '#libs/contracts';
import { EventFinder, EventStore, type StreamKey } from '#libs/event-store';
import type { UserCipher } from '#libs/personal-data';
import {
  isLockedDown,
  type LoginAddress,
  passkeysStream,
  type User,
  type UserEvent,
  userStream,
} from '#libs/streams';
import { type AddressBook, includesAddress, needsOriginals } from '../domain/login-addresses.js';

/** A user's email addresses and phone numbers, in clear. */
export function contactsOf(user: User, cipher: UserCipher): Identifier[] {
  return user.identifiers.map(({ type, personal }) => ({ type, ...cipher.open(personal) }));
}

/** The user's identifiers that are among these addresses, as the user's stream holds them. */
export function sealedAmong(
  user: User,
  cipher: UserCipher,
  addresses: Identifier[],
): User['identifiers'] {
  return user.identifiers.filter(({ type, personal }) =>
    includesAddress(addresses, { type, ...cipher.open(personal) }),
  );
}

/** Reads which addresses a user has, and where each came from. */
@Injectable()
export class AddressBooks {
  constructor(
    private readonly store: EventStore,
    private readonly events: EventFinder,
  ) {}

  /** As much of it as deciding on these offers takes. */
  async read(
    key: StreamKey,
    user: User,
    cipher: UserCipher,
    offers: LoginAddress[],
  ): Promise<AddressBook> {
    const { addresses: given = [] } = cipher.open(user.personal);
    const book = {
      identifiers: contactsOf(user, cipher),
      given,
      originals: [],
      isFromBackend: false,
    };
    if (!offers.some((offer) => needsOriginals(book, offer))) return book;

    const first = await this.events.inStream(userStream.name, key, 1 + LIMITS.identifiersPerUser);
    const [created, ...later] = first as UserEvent[];
    if (created?.type !== 'user.created' || !cipher.open(created.data.personal).external_id)
      return book;
    const originals = later.flatMap(({ type, data }) =>
      type === 'user.identifier.created' && data.created_at === user.createdAt
        ? { type: data.identifier.type, ...cipher.open(data.personal) }
        : [],
    );
    return { ...book, originals, isFromBackend: Boolean(first[0]?.actor) };
  }

  /** The addresses that a lockdown has removed, for as long as it lasts. */
  async barred(key: StreamKey, user: User, cipher: UserCipher): Promise<Identifier[]> {
    if (!user.lockdown) return [];
    const passkeys = await this.store.load(passkeysStream, key);
    return isLockedDown({ user, passkeys }) ? cipher.open(user.lockdown.barredAddresses) : [];
  }
}
