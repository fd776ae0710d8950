export * from './memory-settings.js';
export * from './package-file.js';
export * from './ports.js';
export * from './run-process.js';
export * from './startup-error.js';
export * from './version.js';
