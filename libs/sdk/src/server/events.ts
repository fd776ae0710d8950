import { type components, TOPICS } from '../generated/events.js';
import { KeyloomError } from '../shared/keyloom-error.js';

export { TOPICS };

/** The `type` of a published event. */
export type EventType = keyof components['schemas'];

/** A Kafka record's value: a CloudEvent. Narrow it by `type`. */
export type KeyloomEvent<Type extends EventType = EventType> = components['schemas'][Type];

/** The topics of these event types. `prefix` is the server's `KAFKA_TOPIC_PREFIX`. */
export function topicsOf(types: EventType[], prefix = ''): string[] {
  return types.map((type) => prefix + TOPICS[type]);
}

/**
 * Parses a Kafka record's value, without validating its `data`. Returns nothing for a type that is
 * newer than this SDK, and throws `bad_request` if the value is not a CloudEvent.
 * @example const event = parseEvent(message.value);
 */
export function parseEvent(value: Uint8Array | string | null): KeyloomEvent | undefined {
  const text = typeof value === 'string' ? value : new TextDecoder().decode(value ?? undefined);
  let event: Partial<KeyloomEvent> | null;
  try {
    event = JSON.parse(text) as typeof event;
  } catch {
    event = null;
  }
  if (event?.specversion !== '1.0' || typeof event.type !== 'string' || !event.data) {
    throw new KeyloomError('bad_request', 'This record is not a CloudEvent.');
  }
  return Object.hasOwn(TOPICS, event.type) ? (event as KeyloomEvent) : undefined;
}
