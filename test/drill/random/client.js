import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { ORIGIN } from '../../support/authenticator.ts';
import { isUnanswered, succeeded } from './check-history.js';

export const APP_ID = 'drill';
export const SCOPE = 'transfer:write';
const APPS = '/v2/session/apps';
const RETRY_PAUSE_MS = 250;
const RETRY_FOR_MS = 40_000;

export const claimsOf = (token) => JSON.parse(Buffer.from(token.split('.')[1], 'base64url'));

/** A lean HTTP client that records every request, in the form that `checkHistory` describes. */
export class Client {
  requests = [];
  #revokedKeys = [];

  constructor(port, rootKey, signal) {
    this.pool = new Pool(`http://127.0.0.1:${port}`, { headersTimeout: 35_000 });
    this.rootKey = { id: 'root', secret: rootKey };
    this.key = this.rootKey;
    this.signal = signal;
  }

  /** Returns a function that sends the request, the same each time, and records it with `meaning`. */
  front(method, path, body, meaning, headers) {
    const request = { method, path: `/apps/${APP_ID}/v1/session/${path}`, body, headers };
    let attempts = 0;
    return () => this.#send(request, { ...meaning, ...(attempts++ > 0 && meaning?.ifRepeated) });
  }

  /** The same for the management API, with the app's key of the moment unless one is given. */
  manage(method, path, body, meaning, given) {
    return () => {
      const { id, secret } = given ?? this.key;
      const headers = { authorization: `Bearer ${secret}` };
      const uses = [...(meaning?.uses ?? []), `key ${id}`];
      const request = { method, path: path ? `${APPS}/${APP_ID}/${path}` : APPS, body, headers };
      return this.#send(request, { ...meaning, uses });
    };
  }

  /** Repeats a request until it is answered, as a client should. Returns only a success. */
  async persist(send) {
    for (const deadline = Date.now() + RETRY_FOR_MS; Date.now() < deadline;) {
      const answer = await send();
      if (!isUnanswered(answer.record)) return succeeded(answer.record) ? answer : undefined;
      if (this.signal.aborted) break;
      await sleep(RETRY_PAUSE_MS);
    }
  }

  async createApp(subscriber) {
    const steps = [{ order: 1, key: 'verify_passkey', expiration_duration: 600 }];
    const grant = { status: 'review', grant_mode: 'single-use', granted_for: 600, steps };
    const direct = { identifier_types: ['passkey'], ...grant };
    const site = { rp_id: 'example.com', rp_name: 'Drill', allowed_origins: [ORIGIN] };
    const has_passkey = { $input: 'has_passkey', $type: 'bool' };
    for (const [method, path, body] of [
      ['POST', '', { id: APP_ID, name: 'Drill' }],
      ['PUT', 'config/passkey', { ...site, login_enabled: true }],
      ['PUT', 'config/stepup', { allowed_scopes: [{ scope: SCOPE, mode: 'direct', direct }] }],
      ['PUT', 'config/claims', { mapping: { has_passkey } }],
      ['POST', 'config/webhooks', { url: subscriber.url, events: subscriber.types }],
    ]) {
      const { record } = await this.manage(method, path, body)();
      if (!succeeded(record)) throw new Error(`the set-up failed: ${JSON.stringify(record)}`);
    }
    await this.rotateManagementKey();
  }

  /** Whether it is done. */
  async switchOnNotices(subscriber) {
    const sections = {
      delivery: { email: { hook_url: subscriber.url } },
      pages: { url: ORIGIN },
      notices: {},
    };
    for (const [name, body] of Object.entries(sections)) {
      if (!(await this.persist(this.manage('PUT', `config/${name}`, body, {}, this.rootKey))))
        return false;
    }
    return true;
  }

  /** Whether it is done. A conflict means that the app has all the keys it may have. */
  async rotateSigningKey(purpose) {
    const body = { purpose, delay_seconds: 0 };
    const rotate = this.manage('POST', 'signing_keys/rotate', body, { mayFail: 'conflict' });
    return !isUnanswered((await rotate()).record);
  }

  /** Moves the traffic to a new key, deletes the old one, and tries that again. */
  async rotateManagementKey() {
    const asRoot = (...request) => this.persist(this.manage(...request, this.rootKey));
    const made = await asRoot('POST', 'management_keys', { name: 'drill' }, {});
    if (!made) return false;
    const old = this.key;
    this.key = made.body.management_key;
    if (old === this.rootKey) return true;
    await asRoot('DELETE', `management_keys/${old.id}`, undefined, { revokes: [`key ${old.id}`] });
    this.#revokedKeys.push(old);
    await this.tryRevokedKeys([old]);
    return true;
  }

  async tryRevokedKeys(keys = this.#revokedKeys) {
    for (const key of keys)
      await this.persist(this.manage('GET', 'users?limit=1', undefined, {}, key));
  }

  async #send({ method, path, body, headers }, { learn, ifRepeated, ...meaning }) {
    const record = { request: `${method} ${path}`, sent: performance.now(), ...meaning };
    this.requests.push(record);
    const answer = await this.#dispatch({
      ...{ method, path, body: JSON.stringify(body) },
      headers: { 'content-type': 'application/json', ...headers },
    });
    Object.assign(record, { ended: performance.now(), status: answer.status });
    if (succeeded(record)) Object.assign(record, learn?.(answer.body));
    else Object.assign(record, { code: answer.body?.code, requestId: answer.body?.request_id });
    return { ...answer, record };
  }

  #dispatch(request) {
    return new Promise((resolve) => {
      let status, headers;
      let text = '';
      this.pool.dispatch(request, {
        onRequestStart: () => {},
        onResponseStart: (_controller, ...start) => ([status, headers] = start),
        onResponseData: (_controller, chunk) => (text += chunk),
        onResponseEnd: () => resolve({ status, headers, body: text && JSON.parse(text) }),
        onResponseError: (_controller, { code }) => resolve({ status: null, body: { code } }),
      });
    });
  }
}
