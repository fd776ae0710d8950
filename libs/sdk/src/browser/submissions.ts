import { hasCode, KeyloomError } from '../shared/keyloom-error.js';
import type { Transport } from './authorized-fetch.js';
import { digestOf } from './digest.js';
import { SharedValue } from './shared-value.js';

const TIMEOUT_MS = 30_000;
// A proxy or a crash can give these after the backend has acted. A 503 says that it has not.
const UNCERTAIN_STATUS = /^5(?!03)/;

type Send = (request: Request, transport: Transport) => Promise<Response>;

/** Like `fetch`, but it returns only a whole response that says what became of the request. */
async function fetchVerdict(request: Request): Promise<Response> {
  const unknown = (cause?: unknown): KeyloomError =>
    new KeyloomError('outcome_unknown', 'The request may have taken effect.', { cause });
  const signal = AbortSignal.any([request.signal, AbortSignal.timeout(TIMEOUT_MS)]);
  let response: Response;
  try {
    response = await fetch(request, { signal });
    await response.clone().arrayBuffer();
  } catch (cause) {
    throw unknown(cause);
  }
  if (UNCERTAIN_STATUS.test(String(response.status))) throw unknown();
  return response;
}

/** Sends requests that must take effect once, however often the person clicks or retries. */
export class Submissions {
  private readonly inFlight = new Map<string, Promise<Response>>();
  /** The key of each request whose outcome is unknown. It outlasts a reload, and tabs share it. */
  private readonly keys: SharedValue<Record<string, string>>;

  constructor(address: string) {
    this.keys = new SharedValue(`${address} submissions`);
  }

  async submit(userId: string, request: Request, send: Send): Promise<Response> {
    const target = JSON.stringify([userId, request.method, request.url]);
    const name = await digestOf(target, await request.clone().arrayBuffer());
    const pending =
      this.inFlight.get(name) ??
      this.sendWithKey(name, request, send).finally(() => this.inFlight.delete(name));
    this.inFlight.set(name, pending);
    return (await pending).clone();
  }

  private async sendWithKey(name: string, request: Request, send: Send): Promise<Response> {
    // Stored first, because the page may be closed while the request is on its way.
    const { key, isRetry } = await this.keys.exclusively(async () => {
      const all = (await this.keys.read()) ?? {};
      const key = all[name] ?? crypto.randomUUID();
      await this.keys.write({ ...all, [name]: key });
      return { key, isRetry: name in all };
    });
    request.headers.set('idempotency-key', `"${key}"`);
    // A refused or cancelled retry says nothing of the try before it.
    let isSettled = !isRetry;
    try {
      const response = await send(request, fetchVerdict);
      isSettled ||= response.ok;
      return response;
    } catch (error) {
      isSettled &&= !hasCode(error, 'outcome_unknown');
      throw error;
    } finally {
      if (isSettled) await this.forget(name);
    }
  }

  private forget(name: string): Promise<void> {
    return this.keys.exclusively(async () => {
      const others = Object.entries((await this.keys.read()) ?? {}).filter(
        ([each]) => each !== name,
      );
      await this.keys.write(others.length > 0 ? Object.fromEntries(others) : undefined);
    });
  }
}
