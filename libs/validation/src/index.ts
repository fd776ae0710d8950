export * from './base64url.js';
export * from './field-rules.js';
export * from './identifier.js';
export * from './inexact-numbers.js';
export * from './page-query.js';
export * from './read-dto.js';
export * from './step-up-decision.js';
export * from './typed-digits.js';
