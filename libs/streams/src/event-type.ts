import type { z } from 'zod';
import type { JsonObject } from '#libs/contracts';

/** All that Keyloom knows of one type of event. docs/internals/add-an-event.md shows how to add one. */
export interface EventType {
  /** The Kafka topic, without `KAFKA_TOPIC_PREFIX`. An event that has none stays in the log. */
  topic?: string;
  /** For an event with a topic: its description in the AsyncAPI document. */
  summary?: string;
  /** The fields that the topic, webhooks and the audit trail show. */
  data: z.ZodObject;
  /** The fields that stay in the log. Only a sealed `personal` leaves it, opened, in a webhook. */
  privateData?: z.ZodObject;
  /** Whether it can end a session, or void something that one has proven. It needs a `user_id`. */
  endsAccess?: true;
  /** Version 2, version 3 and so on. */
  laterVersions?: LaterVersion[];
}

/** An event is stored under the lowest version that holds it, so that older releases can read it. */
export interface LaterVersion {
  /** Whether code that knows only the earlier versions would misread, strip or skip this event. */
  isNeededBy: (data: JsonObject) => boolean;
  /** Turns the previous version's shape into this one's, where the two differ. */
  upcast?: (data: JsonObject) => JsonObject;
}

/** Release 0.1.0 skipped unknown types, so these began at version 2. A new type needs no such thing. */
export const ADDED_AS_VERSION_2: LaterVersion = { isNeededBy: () => true };

/** The event types of a stream, by name. */
export type EventTypes = Record<string, EventType>;

type PrivateData<Entry> = Entry extends { privateData: infer Schema } ? z.infer<Schema> : unknown;

/** The union of the stored events that `Types` describes. */
export type EventOf<Types extends EventTypes> = {
  [Type in keyof Types]: {
    type: Type;
    data: z.infer<Types[Type]['data']> & PrivateData<Types[Type]>;
  };
}[keyof Types];
