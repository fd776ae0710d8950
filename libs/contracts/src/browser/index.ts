// The console's bundle holds this folder, so it imports nothing from outside.
export * from './mask-url.js';
export * from './settings-form.js';
