import { MANAGEMENT_ROUTES } from '../generated/routes.js';
import type { Answer, Input } from './contract.js';
import { type Call, readBaseUrl, send } from './transport.js';

/** The options of `createManagement`. */
export interface ManagementOptions {
  /** Keyloom's `PUBLIC_URL`. */
  url: string;
  /** The app of every call that names none. */
  appId?: string;
  /** A management key, or a function that is asked for the bearer token before each call. */
  key: string | (() => string | Promise<string>);
  /** A call's timeout in milliseconds. The default is 15,000. */
  timeoutMs?: number;
}

/** One method for each route of the management API, named by its `operationId`. */
export type Management = {
  [Id in keyof typeof MANAGEMENT_ROUTES]: (
    ...input: Record<never, never> extends Input<Id> ? [input?: Input<Id>] : [input: Input<Id>]
  ) => Promise<Answer<Id>>;
};

/**
 * A typed client for the management API. A method returns the response's body, or throws a
 * `KeyloomError`.
 *
 * @example const { user } = await management.getUser({ userId });
 */
export function createManagement({ url, appId, key, timeoutMs }: ManagementOptions): Management {
  const baseUrl = readBaseUrl(url);
  const methodFor =
    (route: string) =>
    async (call: Call = {}): Promise<unknown> => {
      const headers = { authorization: `Bearer ${typeof key === 'function' ? await key() : key}` };
      return send(baseUrl, route, { ...call, appId: call.appId ?? appId }, { headers, timeoutMs });
    };
  const methods = Object.entries(MANAGEMENT_ROUTES).map(([id, route]) => [id, methodFor(route)]);
  return Object.fromEntries(methods) as Management;
}
