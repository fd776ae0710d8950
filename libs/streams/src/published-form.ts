import type { z } from 'zod';
import type { ManagementKey } from '#libs/contracts';
import { EVENT_TYPES, findEventType, KNOWN_EVENT_TYPES } from './event-catalog.js';
import type { DomainEvent } from './stream-type.js';

type Catalog = typeof EVENT_TYPES;

export type EventName = keyof Catalog;

/** The type of an event that goes to Kafka and to webhooks. */
export type PublishedType = {
  [Type in EventName]: Catalog[Type] extends { topic: string } ? Type : never;
}[EventName];

/** The fields of an event that are not private. */
export type PublishedData<Type extends EventName> = z.infer<Catalog[Type]['data']>;

export function isPublishedType(type: string): type is PublishedType {
  return findEventType(type)?.topic !== undefined;
}

export const PUBLISHED_TYPES = KNOWN_EVENT_TYPES.filter(isPublishedType);

/** The Kafka topic of an event type, without `KAFKA_TOPIC_PREFIX`. */
export function topicOf(type: PublishedType): string {
  return EVENT_TYPES[type].topic;
}

export const DEAD_LETTER_TOPIC = 'dead_letter';
/** Every topic that Keyloom writes to, without `KAFKA_TOPIC_PREFIX`. */
export const ALL_TOPICS = [...PUBLISHED_TYPES.map(topicOf), DEAD_LETTER_TOPIC];

/** Both are published as `app.config.changed`. Their stored names are those that every release reads. */
export const SETTINGS_CHANGES = ['app.settings.set', 'app.settings.removed'];

/** The type under which a stored event is published, or nothing if it stays in the log. */
export function publishedTypeOf(storedType: string): PublishedType | undefined {
  if (SETTINGS_CHANGES.includes(storedType)) return 'app.config.changed';
  return isPublishedType(storedType) ? storedType : undefined;
}

/** A stored event's data under its published type. The settings themselves never leave the log. */
export function publishableData({ type, data }: DomainEvent, occurredAt: Date): object {
  if (!SETTINGS_CHANGES.includes(type)) return data;
  const { section, value = [] } = data as { section: string; value?: unknown };
  const change = { section, changed_at: occurredAt.toISOString() };
  if (section !== 'management_keys') return change;
  // By these, `keyloom after-restore` finds the keys that were revoked.
  return { ...change, management_key_ids: (value as ManagementKey[]).map(({ id }) => id) };
}

/**
 * The types that a reader of some published events passes over. Named by what to skip, so that a
 * type from a newer release is read and stops the reader.
 */
export function typesOtherThan(isWanted: (type: PublishedType) => boolean): string[] {
  return KNOWN_EVENT_TYPES.filter((stored) => {
    const type = publishedTypeOf(stored);
    return !type || !isWanted(type);
  });
}
