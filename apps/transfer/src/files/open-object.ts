import { jsoncParser } from 'stream-json/core/jsonc/parser.js';
import { MAX_RECORD_CHARACTERS, TOO_LONG } from './source-record.js';

const MAX_DEPTH = 100;
const LISTS_OF_USERS = ['users', 'federatedUsers'];

/** A JSON object that is being read. Its values are not kept, so it may have any size. */
export class OpenObject {
  /** Dropped once the object is refused. */
  text = '';
  problem?: string;
  /** Whether it wraps a list of users, and so is no record itself. */
  isEnvelope = false;
  private depth = 0;
  private key = '';
  private readonly parse = jsoncParser({
    packValues: false,
    packKeys: true,
    packComments: false,
    streamWhitespace: false,
    maxPackedLength: MAX_RECORD_CHARACTERS,
  });

  constructor(readonly line: number) {}

  /** `part` may hold a bracket or a brace only if it holds nothing else. */
  write(part: string): 'open' | 'at users' | 'closed' | 'broken' {
    if (this.text.length + part.length > MAX_RECORD_CHARACTERS) this.problem ??= TOO_LONG;
    this.text = this.problem ? '' : this.text + part;
    let tokens;
    try {
      // Python writes these words. They must cost their record only, which `JSON.parse` refuses.
      tokens = this.parse(part.replace(/NaN|-?Infinity/g, 'null'));
    } catch {
      return 'broken';
    }
    for (const token of typeof tokens === 'symbol' ? [] : tokens.values) {
      if (token.name === 'keyValue') this.key = token.value;
      if (token.name === 'startObject' || token.name === 'startArray') this.depth++;
      if (token.name === 'endObject' || token.name === 'endArray') this.depth--;
      if (this.depth > MAX_DEPTH) this.problem ??= `it nests deeper than ${MAX_DEPTH} levels`;
      const opensMemberList = token.name === 'startArray' && this.depth === 2;
      if (opensMemberList && LISTS_OF_USERS.includes(this.key)) return 'at users';
    }
    return this.depth === 0 ? 'closed' : 'open';
  }
}
