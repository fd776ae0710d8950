import type { PasskeyEvent, User, UserEvent } from '#libs/streams';

/** An event with its place in the log. The events of one commit have the same time. */
export type Logged<Event> = Event & {
  id: string;
  sequence: number;
  occurredAt: Date;
  actor: string | null;
};

export type AccountEvent<Type = string> = Logged<Extract<UserEvent | PasskeyEvent, { type: Type }>>;

export const ADDRESS_CHANGES = ['user.identifier.created', 'user.identifier.deleted'] as const;
export const HISTORY_TYPES = [
  ...ADDRESS_CHANGES,
  'user.locked_down',
  'user.access.revoked',
] as const;

/** The events of a user's stream that decide who is told of what, in order. */
export type History = AccountEvent<(typeof HISTORY_TYPES)[number]>[];

export type Address = User['identifiers'][number];

/** The events of one type. */
export function only<Type extends History[number]['type']>(
  history: History,
  type: Type,
): (History[number] & { type: Type })[] {
  return history.filter((event): event is typeof event & { type: Type } => event.type === type);
}

export function inCommitOf(event: AccountEvent, history: History): History {
  return history.filter(({ occurredAt }) => occurredAt.getTime() === event.occurredAt.getTime());
}

/** The addresses that these events add. */
export function addedBy(events: History): Address[] {
  return only(events, 'user.identifier.created').map(({ data }) => ({
    ...data.identifier,
    personal: data.personal,
  }));
}

/** The addresses that the user had just before a place in the log. */
export function heldBefore(sequence: number, history: History): Address[] {
  const earlier = history.filter((event) => event.sequence < sequence);
  return addedBy(earlier).filter(({ id }) => standingOf(id, earlier) === 'held');
}

/** An address is `barred` if a lockdown removed it, which says that it was a thief's. */
export function standingOf(identifierId: string, history: History): 'held' | 'former' | 'barred' {
  const removal = only(history, 'user.identifier.deleted').find(
    ({ data }) => data.identifier.id === identifierId,
  );
  if (!removal) return 'held';
  return only(inCommitOf(removal, history), 'user.locked_down').length > 0 ? 'barred' : 'former';
}
