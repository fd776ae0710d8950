import type { Schemas } from './contract.js';
import { KeyloomError } from './keyloom-error.js';
import { aborted, withSignal } from './waiting.js';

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
  const message = "url must be Keyloom's address, with http or https.";
  if (!url || !/^https?:\/\/[^/]/i.test(url)) throw new KeyloomError('misconfigured', message);
  try {
    return new URL(url).href.replace(/\/+$/, '');
  } catch (cause) {
    throw new KeyloomError('misconfigured', message, { cause });
  }
}

/** Unlike `URL.origin`, this works in React Native and for a scheme such as `capacitor:`. */
export function originOf(href: string): string | undefined {
  return /^[a-z][a-z\d+.-]*:\/\/[^/?#]+/i.exec(href)?.[0];
}

/** The method and URL of a call to a route such as `GET /apps/{appId}/…`. */
export function locate(
  baseUrl: string,
  route: string,
  call: Call,
): { method: string; url: string } {
  const [method = '', template = ''] = route.split(' ');
  const path = template.replace(/\{(\w+)\}/g, (_match, name: string) => {
    const value = call[name];
    // A URL drops these segments, and the call would reach the route above the one meant.
    if (typeof value === 'string' && !/^\.{0,2}$/.test(value)) return encodeURIComponent(value);
    throw new KeyloomError('bad_request', `${name} is missing or is not an id.`);
  });
  // As text, because React Native's `URL` adds a slash to a path.
  const query = Object.entries(call.query ?? {})
    .filter(([, value]) => value !== undefined)
    .map(([name, value]): [string, string] => [name, String(value)]);
  const search = query.length > 0 ? `?${new URLSearchParams(query).toString()}` : '';
  return { method, url: baseUrl + path + search };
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
  let response: Response | undefined;
  const exchange = async (signal: AbortSignal): Promise<[Response, unknown]> => {
    response = await fetch(url, {
      method,
      body,
      headers: { ...(body && { 'content-type': 'application/json' }), ...headers },
      // Tokens travel in headers, so nothing depends on third-party cookies.
      credentials: 'omit',
      redirect: 'error',
      signal,
    });
    onHeaders?.(response.headers);
    return [response, response.status === 204 ? undefined : await response.json()];
  };
  const [whole, answer] = await withSignal([call.signal], exchange, timeoutMs).catch(
    (cause: unknown) => {
      if (call.signal?.aborted) throw aborted();
      const facts = { cause, retryAfter: response && retryAfterOf(response.headers) };
      throw new KeyloomError('network', `Keyloom did not answer at ${originOf(url)}.`, facts);
    },
  );
  if (whole.ok) return answer;
  throw refusalOf(whole, answer as Partial<Schemas['Error']> | null);
}

function retryAfterOf(headers: Headers): number | undefined {
  return Number(headers.get('retry-after')) || undefined;
}

function refusalOf(
  { status, headers }: Response,
  body: Partial<Schemas['Error']> | null,
): KeyloomError {
  const retryAfter = retryAfterOf(headers);
  if (!body?.code || !body.request_id) {
    return new KeyloomError('network', `Something other than Keyloom answered ${status}.`, {
      retryAfter,
    });
  }
  return new KeyloomError(body.code, body.message ?? body.code, {
    status,
    requestId: body.request_id,
    details: body.details,
    causeCode: body.cause,
    retryAt: body.retry_at,
    retryAfter,
  });
}
