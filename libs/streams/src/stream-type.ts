import { NewerRelease, type PublishedData, type PublishedType } from '#libs/contracts';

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

/** A kind of event stream: its name, its initial state, and how each event changes the state. */
export interface StreamType<State, Event extends DomainEvent> {
  name: string;
  /**
   * Raise it when `State` or `evolve` changes: snapshots of other revisions are then ignored. Raise
   * it also for a new event version, or a snapshot would carry the last release past that event.
   */
  revision: number;
  /** An earlier revision whose snapshots are still right, so that no long stream is read again. */
  compatibleRevision?: number;
  /** How many events a load may have to fold. The default suits streams that change often. */
  snapshotEvery?: number;
  initial: State;
  /** `storedAt` is in Unix milliseconds. An event that is yet to be appended has none. */
  evolve: (state: State, event: Event, storedAt?: number) => State;
}

/** Applies events to a state, by default to the initial one. */
export function fold<State, Event extends DomainEvent>(
  type: StreamType<State, Event>,
  events: readonly Event[],
  from: State = type.initial,
  storedAt?: number,
): State {
  return events.reduce((state, event) => type.evolve(state, event, storedAt), from);
}

/** For the `default` of an `evolve`. The compiler sees that no known event can reach it. */
export function refuseUnknown(event: never): never {
  throw new NewerRelease((event as DomainEvent).type);
}

/** A stream that only records that something has happened once. */
export function markerStream<Event extends DomainEvent>(
  name: string,
  eventType: Event['type'],
): StreamType<boolean, Event> {
  const evolve = (_before: boolean, { type }: Event): boolean => {
    if (type !== eventType) throw new NewerRelease(type);
    return true;
  };
  return { name, revision: 1, initial: false, evolve };
}
