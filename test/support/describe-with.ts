import { describe } from '@jest/globals';
import { hasTools } from './system-tools.js';

export function describeWith(tools, name, suite) {
  (hasTools(tools, name) ? describe : describe.skip)(name, suite);
}
