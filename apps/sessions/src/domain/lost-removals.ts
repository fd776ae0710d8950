import {
  livePasskeys,
  type Passkey,
  type Passkeys,
  type PublishedData,
  type User,
} from '#libs/streams';
import type { SealedIdentifier } from './user.js';

type Clone = Pick<PublishedData<'user.passkey.cloned'>, 'credential_id' | 'source'>;

/** What was taken from one user after a backup, by the word of records that may be forged. */
export interface LostRemovals {
  credentialIds: string[];
  /** The passkeys that went into quarantine. */
  clones: Clone[];
  identifierIds: string[];
  /** A revocation or a lockdown voided every passkey. */
  isAllRevoked: boolean;
  /** The highest that was published for the user. */
  generation: number;
  isLockedDown: boolean;
  isSuspended: boolean;
  isErased: boolean;
}

/** What it takes to bring a restored user back to that. */
export interface Repetition {
  passkeys: Passkey[];
  clones: Clone[];
  identifiers: SealedIdentifier[];
  /** Subscribers take all that has a lower one for void, so the user must not stay below it. */
  generation?: number;
  locksDown: boolean;
  suspends: boolean;
  dismissesOperator: boolean;
  erases: boolean;
}

// A forged record must not use up the range.
const MAX_GENERATIONS_LOST = 1000;

const NOTHING: Repetition = {
  ...{ passkeys: [], clones: [], identifiers: [] },
  ...{ locksDown: false, suspends: false, dismissesOperator: false, erases: false },
};

export function planRepetition(
  user: User,
  state: Passkeys,
  lost: LostRemovals,
  { isOperator, mayErase }: { isOperator: boolean; mayErase: boolean },
): Repetition {
  if (lost.isErased && mayErase) return { ...NOTHING, erases: true };
  const live = livePasskeys(state, user);
  const passkeys = live.filter(({ id }) => lost.isAllRevoked || lost.credentialIds.includes(id));
  // An operator has nothing weaker than a passkey. A revocation removed them or changed their role,
  // and an erasure that is not confirmed comes as a suspension.
  if (isOperator) {
    return { ...NOTHING, passkeys, dismissesOperator: lost.isAllRevoked || lost.isSuspended };
  }

  // Otherwise a forged removal would leave the account to whoever has its password or its inbox.
  const kept = live.filter((passkey) => !passkeys.includes(passkey));
  const losesLastPasskey = passkeys.some(
    ({ key }) => !kept.some((other) => other.key.rp_id === key.rp_id),
  );
  return {
    ...NOTHING,
    passkeys,
    clones: kept.flatMap(({ id, quarantined }) =>
      quarantined ? [] : (lost.clones.find(({ credential_id }) => credential_id === id) ?? []),
    ),
    identifiers: user.identifiers.filter(({ id }) => lost.identifierIds.includes(id)),
    generation:
      lost.isAllRevoked && lost.generation > user.generation
        ? Math.min(lost.generation, user.generation + MAX_GENERATIONS_LOST)
        : undefined,
    locksDown: lost.isLockedDown || losesLastPasskey,
    suspends: lost.isSuspended && !user.suspended,
  };
}
