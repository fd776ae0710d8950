// Preloaded into a replica, so that it issues tokens as if it were earlier or later.
import { readFileSync } from 'node:fs';
import { ServerResponse } from 'node:http';

const { CLOCK_SHIFT_SECONDS, CLOCK_SHIFT_FILE } = process.env;
const RealDate = Date;

/** With a file, a test can move the clock while the process runs. */
function now() {
  const seconds = CLOCK_SHIFT_FILE ? readFileSync(CLOCK_SHIFT_FILE, 'utf8') : CLOCK_SHIFT_SECONDS;
  return RealDate.now() + Number(seconds) * 1000;
}

globalThis.Date = class extends RealDate {
  constructor(...given) {
    super(...(given.length > 0 ? given : [now()]));
  }

  static now = now;
};

// Node takes this header from the real clock, and the browser SDK follows it.
const { writeHead } = ServerResponse.prototype;
ServerResponse.prototype.writeHead = function (...given) {
  this.setHeader('date', new Date().toUTCString());
  return writeHead.apply(this, given);
};
