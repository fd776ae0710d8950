import { z } from 'zod';
import type { JsonObject } from '#libs/contracts';
import { cloudEventSchema } from './cloud-event.js';
import { EVENT_TYPES } from './event-catalog.js';
import { PUBLISHED_TYPES, type PublishedType, topicOf } from './published-form.js';

function channel(type: PublishedType): JsonObject {
  // As input, so that the schema admits the fields that later releases add.
  const { $schema, ...payload } = z.toJSONSchema(cloudEventSchema(type), {
    target: 'draft-7',
    io: 'input',
    override: ({ jsonSchema }) => jsonSchema.format && delete jsonSchema.pattern,
  });
  const key = { type: 'string', description: 'The user id, or the event id if no user is known.' };
  const { summary } = EVENT_TYPES[type];
  const message = { name: type, summary, payload, bindings: { kafka: { key } } };
  return { address: topicOf(type), messages: { [type]: message } };
}

/** The contract for consumers of the topics, from the schemas that publishing itself uses. */
export function asyncApiDocument(version: string): JsonObject {
  const byTopic = (describe: (type: PublishedType) => JsonObject): JsonObject =>
    Object.fromEntries(PUBLISHED_TYPES.map((type) => [topicOf(type), describe(type)]));
  return {
    asyncapi: '3.0.0',
    info: {
      title: 'Keyloom events',
      version,
      description: 'CloudEvents 1.0 in structured JSON. KAFKA_TOPIC_PREFIX precedes each address.',
      license: { name: 'Apache-2.0' },
    },
    defaultContentType: 'application/cloudevents+json',
    channels: byTopic(channel),
    operations: byTopic((type) => ({
      action: 'send',
      channel: { $ref: `#/channels/${topicOf(type)}` },
    })),
  };
}
