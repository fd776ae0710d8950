export * from './admit-request.js';
export * from './api-exception.filter.js';
export * from './cookies.js';
export * from './create-adapter.js';
export * from './dpop-verifier.js';
export * from './request-parts.js';
export * from './routes.js';
export * from './session.guard.js';
