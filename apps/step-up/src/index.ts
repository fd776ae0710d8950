export { isAbandoned } from './challenges/is-abandoned.js';
