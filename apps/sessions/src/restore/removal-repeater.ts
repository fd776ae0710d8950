import { Injectable } from '@nestjs/common';
import { CONSOLE_APP_ID, rfc3339Now } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import { requireUser } from '#libs/http';
import { Vault } from '#libs/personal-data';
import { passkeysStream, userStream } from '#libs/streams';
import { type LostRemovals, planRepetition, type Repetition } from '../domain/lost-removals.js';
import { lockDown, replaceIdentifiers, revokeAccess, setStatus } from '../domain/user.js';
import { OperatorRoster } from '../operators/operator-roster.js';
import { AddressBooks, contactsOf } from '../users/address-books.js';
import { UserDirectory } from '../users/user-directory.js';
import { UsersService } from '../users/users.service.js';

/** For `keyloom after-restore`: takes from a user again what a restore has given back. */
@Injectable()
export class RemovalRepeater {
  constructor(
    private readonly store: EventStore,
    private readonly vault: Vault,
    private readonly books: AddressBooks,
    private readonly directory: UserDirectory,
    private readonly users: UsersService,
    private readonly roster: OperatorRoster,
  ) {}

  /** Nothing for a user who is not in the database, or has been erased. */
  async plan(
    key: StreamKey,
    lost: LostRemovals,
    mayErase: boolean,
  ): Promise<Repetition | undefined> {
    const user = await this.store.load(userStream, key);
    if (!user || user.deleted) return undefined;
    const passkeys = await this.store.load(passkeysStream, key);
    const isOperator = key.appId === CONSOLE_APP_ID;
    return planRepetition(user, passkeys, lost, { isOperator, mayErase });
  }

  /** Does all of the plan but record the removal of its passkeys, which is for `ceremonies`. */
  async carryOut(key: StreamKey, plan: Repetition): Promise<void> {
    if (plan.erases) return this.users.delete(key);
    if (plan.dismissesOperator) return this.roster.dismiss(key);
    await this.store.retryOnConflict(userStream, key, () => this.restrict(key, plan));
  }

  private async restrict(key: StreamKey, plan: Repetition): Promise<void> {
    const stream = await this.store.read(userStream, key);
    const user = requireUser(stream.state);
    const cipher = await this.vault.require(key.appId, key.id);
    const identifiers = user.identifiers.filter(({ id }) =>
      plan.identifiers.some((planned) => planned.id === id),
    );
    const addresses = contactsOf({ ...user, identifiers }, cipher);
    const barredAddresses = cipher.seal([
      ...(await this.books.barred(key, user, cipher)),
      ...addresses,
    ]);

    const now = rfc3339Now();
    // A revocation, or a lockdown of all passkeys, raises the generation by one from here.
    const from =
      plan.generation === undefined ? user : { ...user, generation: plan.generation - 1 };
    const passkeys = plan.generation === undefined ? plan.passkeys : 'all';
    const events = [
      ...(plan.locksDown
        ? lockDown(from, { passkeys, identifiers, barredAddresses }, now)
        : replaceIdentifiers(user, identifiers, [], now)),
      ...(passkeys === 'all' && !plan.locksDown ? revokeAccess(from, '', now) : []),
      ...(plan.suspends ? setStatus(user, 'suspended', now) : []),
    ];
    await this.store.append(stream, events, {
      alongside: async (sql) => {
        if (plan.generation)
          await this.directory.raiseGeneration(sql, key, plan.generation - user.generation);
        for (const address of addresses) await this.directory.release(sql, key.appId, address);
      },
    });
  }
}
