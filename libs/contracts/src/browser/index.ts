// The bundles of the console and the pages hold this folder, so it imports nothing from outside.
export * from './mask-url.js';
export * from './page-data.js';
export * from './settings-form.js';
