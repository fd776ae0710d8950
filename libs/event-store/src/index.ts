export * from './archive-turn.js';
export * from './commit-signal.js';
export {
  findSignInEvents,
  isStorageCompact,
  makeStorageCompact,
  withoutIndexedSignIns,
} from './stored-forms/compact-storage.js';
export * from './stored-forms/abbreviations.js';
export * from './event-feed.js';
export * from './event-log.schema.js';
export * from './event-store.js';
export * from './event-finder.js';
export {
  deleteEmptyRuns,
  readOldEvents,
  stretchesUpTo,
  timeOfFirstAfter,
} from './stored-forms/feed-runs.js';
export * from './follower-lag.js';
export * from './log-follower.js';
export * from './newer-data.js';
export * from './own-streams.js';
export * from './recorded-event.js';
export * from './registered-ids.js';
export * from './restore-alarm.js';
export * from './restores.js';
export * from './to-cloud-event.js';
export * from './stream-key.js';
export { type Fence, fenceOutNewPasskeys, fenceWrites } from './fence.js';
export * from './user-history.js';
export { eventWrites } from './log-writes.js';
export { snapshotKind, snapshotWrite } from './snapshots.js';
