export { exportUsers } from './export-users.js';
export { cannotUse } from './files/cannot-use.js';
export { BadFile } from './files/faults.js';
export { findJsonObjects } from './files/find-json-objects.js';
export { type ImportOptions, importUsers } from './import-users.js';
export type { Host } from './open-app.js';
