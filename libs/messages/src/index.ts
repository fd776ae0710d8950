export * from './choose-locale.js';
export * from './compose-code.js';
export * from './compose-notice.js';
export * from './message.js';
export * from './problem-with-text.js';
