import { KeyloomError } from '../shared/keyloom-error.js';
import { originOf } from '../shared/transport.js';
import type { FrontendOptions } from './frontend.js';
import type { StepUpPrompts } from './step-up.js';

/** The options of `new Keyloom()`. */
export interface KeyloomOptions extends FrontendOptions {
  /** The origins besides the page's own to which `fetch` may send the access token. */
  apiOrigins?: string[];
  prompts?: StepUpPrompts;
  /**
   * False keeps the SDK from calling the Signal API, which deletes passkeys from the device. Set it
   * in a staging copy that has production's users and RP ID.
   */
  signals?: boolean;
  /** Keeps this client's session apart from that of the app's other clients on the same origin. */
  sessionName?: string;
}

const METHODS_OF_PART = {
  ceremony: ['create', 'get'],
  storage: ['getItem', 'setItem', 'removeItem'],
  signer: ['createKey', 'sign'],
} as const;

/** A storage that fails is replaced by memory, so a wrong one would otherwise go unnoticed. */
export function checkOptions(options: KeyloomOptions | undefined): KeyloomOptions {
  if (!options) throw new KeyloomError('misconfigured', 'Keyloom needs a url and an appId.');
  for (const [name, methods] of Object.entries(METHODS_OF_PART)) {
    const part: unknown = options[name as keyof typeof METHODS_OF_PART];
    const isMissing = (method: string): boolean =>
      typeof Reflect.get(Object(part), method) !== 'function';
    if (part && methods.some(isMissing)) {
      throw new KeyloomError('misconfigured', `${name} needs ${methods.join(', ')}.`);
    }
  }
  return options;
}

export function readApiOrigins(given: string[] = []): string[] {
  try {
    return given.map((each) => {
      const origin = originOf(new URL(each).href);
      if (!origin) throw new TypeError(`${each} has no origin.`);
      return origin;
    });
  } catch (cause) {
    const message = 'apiOrigins must be a list of origins, such as https://api.example.com.';
    throw new KeyloomError('misconfigured', message, { cause });
  }
}
