import { droppedFields } from '#libs/contracts';
import { findEventType } from './event-catalog.js';
import type { DomainEvent } from './stream-type.js';

/**
 * Refuses an event that does not fit its entry. Once stored it would stay for good, and the relay would
 * wait at it. The error names fields but no values, because it is logged.
 */
export function checkEvent({ type, data }: DomainEvent): void {
  const entry = findEventType(type);
  if (!entry) throw new Error(`the event ${type} was not stored: no stream declares it`);
  const results = [entry.data, entry.privateData].map((schema) => schema?.safeParse(data));
  const wrong = results.flatMap((result) => result?.error?.issues ?? []);
  const problems =
    wrong.length > 0
      ? wrong.map(({ path }) => `${path.join('.')} is missing or invalid`)
      : droppedFields(data, { ...results[0]?.data, ...results[1]?.data }).map(
          (field) => `${field} is not declared`,
        );
  if (problems.length > 0)
    throw new Error(`the event ${type} was not stored: ${problems.join(', ')}`);
}
