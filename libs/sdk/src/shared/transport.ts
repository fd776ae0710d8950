import type { Schemas } from './contract.js';
import { KeyloomError } from './keyloom-error.js';

const DEFAULT_TIMEOUT_MS = 15_000;

/** Where an app is. */
export interface AppAddress {
  /** Keyloom's `PUBLIC_URL`. */
  url: string;
  appId: string;
}

export interface Call {
  [pathParameter: string]: unknown;
  query?: Record<string, string | number | boolean | undefined>;
  body?: unknown;
  signal?: AbortSignal;
}

export interface Sending {
  headers?: Record<string, string>;
  timeoutMs?: number;
  /** Sees the headers of a refusal too. */
  onHeaders?: (headers: Headers) => void;
}

/** Checks the `url` option, and returns it without a trailing slash. */
export function readBaseUrl(url: string | undefined): string {
  if (url && /^https?:\/\/[^/]/i.test(url)) return new URL(url).href.replace(/\/+$/, '');
  throw new KeyloomError('misconfigured', "url must be Keyloom's address, with http or https.");
}

/** The method and URL of a call to a route such as `GET /apps/{appId}/…`. */
export function locate(baseUrl: string, route: string, call: Call): { method: string; url: URL } {
  const [method = '', template = ''] = route.split(' ');
  const path = template.replace(/\{(\w+)\}/g, (_match, name: string) => {
    const value = call[name];
    // A URL drops these segments, and the call would reach the route above the one meant.
    if (typeof value === 'string' && !/^\.{0,2}$/.test(value)) return encodeURIComponent(value);
    throw new KeyloomError('bad_request', `${name} is missing or is not an id.`);
  });
  const url = new URL(baseUrl + path);
  for (const [name, value] of Object.entries(call.query ?? {})) {
    if (value !== undefined) url.searchParams.set(name, String(value));
  }
  return { method, url };
}

/** Makes one request, and returns its JSON or throws a `KeyloomError`. */
export async function send(
  baseUrl: string,
  route: string,
  call: Call,
  { headers, timeoutMs = DEFAULT_TIMEOUT_MS, onHeaders }: Sending = {},
): Promise<unknown> {
  const { method, url } = locate(baseUrl, route, call);
  const body = call.body === undefined ? undefined : JSON.stringify(call.body);
  const timeout = AbortSignal.timeout(timeoutMs);
  let response: Response, answer: unknown;
  try {
    response = await fetch(url, {
      method,
      body,
      headers: { ...(body && { 'content-type': 'application/json' }), ...headers },
      // Tokens travel in headers, so nothing depends on third-party cookies.
      credentials: 'omit',
      redirect: 'error',
      signal: call.signal ? AbortSignal.any([call.signal, timeout]) : timeout,
    });
    onHeaders?.(response.headers);
    answer = response.status === 204 ? undefined : await response.json();
  } catch (cause) {
    if (call.signal?.aborted) throw new KeyloomError('cancelled', 'The call was aborted.');
    throw new KeyloomError('network', `Keyloom did not answer at ${url.origin}.`, { cause });
  }
  if (response.ok) return answer;
  throw refusalOf(response, answer as Partial<Schemas['Error']> | null);
}

function refusalOf(
  { status, headers }: Response,
  body: Partial<Schemas['Error']> | null,
): KeyloomError {
  if (!body?.code || !body.request_id) {
    return new KeyloomError('network', `Something other than Keyloom answered ${status}.`);
  }
  return new KeyloomError(body.code, body.message ?? body.code, {
    status,
    requestId: body.request_id,
    details: body.details,
    causeCode: body.cause,
    retryAfter: Number(headers.get('retry-after')) || undefined,
  });
}
