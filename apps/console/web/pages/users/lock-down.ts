import { api } from '../../session.js';
import { contactsOf } from '../../words/contacts.js';
import { explainError } from '../../words/errors.js';
import type { Account } from './account.js';

/** What the operator has ticked. */
export interface Choices {
  keptPasskeyIds: string[];
  removedAddresses: string[];
}

const MAX_REPEATS = 4;

/** Locks a user down, and leaves no passkey but the kept ones, even one that the page never showed. */
export async function lockDown(appId: string, shown: Account, choices: Choices): Promise<void> {
  await send(appId, shown, choices);
  if (choices.keptPasskeyIds.length === 0) return;
  try {
    await repeatUntilSettled(appId, shown.user.id, choices);
  } catch (cause) {
    throw new Error(
      `The lockdown is not complete: a passkey that you did not keep may still work. ${explainError(cause)}`,
      { cause },
    );
  }
}

/** The API removes passkeys by name, so it misses one that was added since they were listed. */
async function repeatUntilSettled(appId: string, userId: string, choices: Choices): Promise<void> {
  for (let repeats = 0; ; repeats++) {
    const { credentials: passkeys } = await api.listUserPasskeys({ appId, userId });
    // The user is read last, because a missed passkey can end the lockdown and then remove itself.
    const { user } = await api.getUser({ appId, userId });
    if (user.recovery_required && unkeptIds(passkeys, choices).length === 0) return;
    if (repeats === MAX_REPEATS) {
      throw new Error('Someone keeps using this account. Lock it down with no passkey kept.');
    }
    await send(appId, { user, passkeys }, choices);
  }
}

function unkeptIds(passkeys: Account['passkeys'], { keptPasskeyIds }: Choices): string[] {
  return passkeys
    .map(({ credential_id }) => credential_id)
    .filter((id) => !keptPasskeyIds.includes(id));
}

async function send(appId: string, { user, passkeys }: Account, choices: Choices): Promise<void> {
  // The API refuses an address that it no longer knows as this user's.
  const known = [...contactsOf(user), ...(user.addresses ?? [])];
  const remove_identifiers = choices.removedAddresses.flatMap((value) => {
    const type = known.find((each) => each.value === value)?.type;
    return type ? { type, value } : [];
  });
  const remove_passkeys = choices.keptPasskeyIds.length > 0 ? unkeptIds(passkeys, choices) : 'all';
  await api.lockDownUser({ appId, userId: user.id, body: { remove_passkeys, remove_identifiers } });
}
