import { expect } from '@jest/globals';

expect.extend({
  /** The status, the code, and the whole error envelope. */
  toBeRefused({ status, body }, wantedStatus, code, message = /./) {
    const isEnvelope = body?.type === body?.status && body?.type && body?.request_id;
    const isWanted = status === wantedStatus && body?.code === code && message.test(body.message);
    return {
      pass: Boolean(isEnvelope && isWanted),
      message: () =>
        `wanted ${wantedStatus} ${code} ${message}, got ${status} ${JSON.stringify(body)}`,
    };
  },
});
