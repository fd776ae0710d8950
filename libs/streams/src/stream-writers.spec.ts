import { expect, test } from '@jest/globals';
import { KNOWN_EVENT_TYPES } from './event-catalog.js';
import { eventsWrittenBy, relaysEvents } from './stream-writers.js';

const SERVICES = [
  'config',
  'sessions',
  'ceremonies',
  'step-up',
  'projection',
  'webhooks',
  'notices',
];

test('every stored type of event has one service that may append it, and the end of a recovery has two', () => {
  const written = SERVICES.flatMap((name) => [
    ...new Set(Object.values(eventsWrittenBy(name)).flat()),
  ]);
  const stored = KNOWN_EVENT_TYPES.filter((type) => type !== 'app.config.changed');
  // Each of the two appends it to a stream of its own.
  expect(written.sort()).toEqual([...stored, 'user.recovery.ended'].sort());
});

test('the services that relay are those that the manual names', () => {
  expect(SERVICES.filter(relaysEvents)).toEqual(['config', 'sessions', 'ceremonies']);
});
