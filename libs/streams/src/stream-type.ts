import type { PublishedData, PublishedType } from '#libs/contracts';

export interface DomainEvent {
  type: string;
  data: object;
}

/** A published event as it is stored: its public fields, and those that stay in the log. */
export interface Stored<Type extends PublishedType, Private = object> {
  type: Type;
  data: PublishedData<Type> & Private;
}

/** A `Value` encrypted under its user's key. */
export type Sealed<Value> = string & { readonly sealedValue?: Value };

export interface StreamType<State, Event extends DomainEvent> {
  name: string;
  /** Raise it when `State` or `evolve` changes: snapshots of other revisions are then ignored. */
  revision: number;
  initial: State;
  evolve: (state: State, event: Event) => State;
}

export function fold<State, Event extends DomainEvent>(
  type: StreamType<State, Event>,
  events: readonly Event[],
  from: State = type.initial,
): State {
  return events.reduce((state, event) => type.evolve(state, event), from);
}
