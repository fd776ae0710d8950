import { type CloudEvent, cloudEventSchema, PUBLISHED_TYPES, topicOf } from '#libs/contracts';
import type { EventRecord } from './dead-letters.js';

/** A record that no number of retries would make usable. */
export class PoisonRecord extends Error {}

const schemaOfTopic = new Map(
  PUBLISHED_TYPES.map((type) => [topicOf(type), cloudEventSchema(type)]),
);

export function parseRecord({ topic, value }: EventRecord): CloudEvent {
  const parsed = schemaOfTopic.get(topic)?.safeParse(parseJson(value));
  if (parsed?.success) return parsed.data as CloudEvent;
  const fields = parsed?.error.issues.map(({ path }) => path.join('.') || 'the value');
  throw new PoisonRecord(`not an event of ${topic}: check ${fields?.slice(0, 5).join(', ')}`);
}

function parseJson(value: Buffer): unknown {
  try {
    return JSON.parse(value.toString());
  } catch {
    throw new PoisonRecord('the value is not JSON');
  }
}
