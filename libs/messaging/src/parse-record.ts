import { z } from 'zod';
import { droppedFields } from '#libs/contracts';
import { EventFinder, toCloudEvent } from '#libs/event-store';
import {
  type CloudEvent,
  cloudEventSchema,
  envelope,
  PUBLISHED_TYPES,
  topicOf,
} from '#libs/streams';
import type { EventRecord } from './dead-letters.js';

/** A record that no number of retries would make usable. */
export class PoisonRecord extends Error {}

const schemaOfTopic = new Map(
  PUBLISHED_TYPES.map((type) => [topicOf(type), cloudEventSchema(type)]),
);

const anyEvent = envelope.extend({ type: z.string() });
export type AnyEvent = z.infer<typeof anyEvent>;

/** The envelope of an event of any type, or nothing for a value that is no event. */
export function parseAnyEvent(value: Buffer): AnyEvent | undefined {
  try {
    return anyEvent.parse(JSON.parse(value.toString()));
  } catch {
    return undefined;
  }
}

/** Throws `PoisonRecord`, or `NewerRelease` for an event that this release would misread. */
export async function parseRecord(
  { topic, value }: EventRecord,
  log: EventFinder,
): Promise<CloudEvent> {
  const given = parseJson(value);
  const parsed = schemaOfTopic.get(topic)?.safeParse(given);
  if (!parsed?.success || droppedFields(given, parsed.data).length > 0) {
    await refuseIfNewer(given, log);
  }
  if (parsed?.success) return parsed.data as CloudEvent;
  const fields = parsed?.error.issues.map(({ path }) => path.join('.') || 'the value');
  throw new PoisonRecord(`not an event of ${topic}: check ${fields?.slice(0, 5).join(', ')}`);
}

/** The log decides what is newer. Otherwise a forged record could stop a consumer for good. */
async function refuseIfNewer(given: unknown, log: EventFinder): Promise<void> {
  const { data: reference } = anyEvent.safeParse(given);
  const original = reference && (await log.originalOf(reference));
  if (original) toCloudEvent(original);
}

function parseJson(value: Buffer): unknown {
  try {
    return JSON.parse(value.toString());
  } catch {
    throw new PoisonRecord('the value is not JSON');
  }
}
