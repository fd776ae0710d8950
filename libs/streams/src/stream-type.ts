import type { EventOf, EventTypes } from './event-type.js';

export interface DomainEvent {
  type: string;
  data: object;
}

/** A kind of event stream: its name, its initial state, and how each event changes the state. */
export interface StreamType<State, Event extends DomainEvent> {
  name: string;
  /** A load that meets any other type waits for a newer release. */
  events: EventTypes;
  /**
   * Snapshots of other revisions are ignored. Raise it when `State` or `evolve` changes, and for each
   * new event type or version, or a snapshot would carry an older release past that event.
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

/** A stream that only records that something has happened once. */
export function markerStream<Types extends EventTypes>(
  name: string,
  events: Types,
): StreamType<boolean, EventOf<Types> & DomainEvent> {
  return { name, events, revision: 1, initial: false, evolve: () => true };
}
