import { ok, send } from './http.js';
import { eventually } from './waiting.js';

/**
 * Every line that a launched process has logged so far. Its output trails its responses, so this
 * makes one more request and waits for that request's line.
 */
export async function logSoFar({ target, output }) {
  const headers = { authorization: `Bearer ${target.key}` };
  const response = send('GET', `${target.url}/v2/session/apps`, { headers });
  await ok(response);
  const requestId = (await response).headers['x-request-id'];
  return eventually(() => {
    const end = output.findIndex((line) => line.includes(requestId));
    if (end < 0) throw new Error(`the log has no line for ${requestId}`);
    return output.slice(0, end);
  });
}
