import type { Access, Keyloom } from '../browser/index.js';
import type { KeyloomError } from '../shared/keyloom-error.js';
import { define, type ElementOptions } from './define.js';
import type { LinkState } from './link-element.js';

export { directionOf } from './locale.js';
export { explain, fill, LANGUAGES, TEXTS, type Texts } from './texts.js';
export type { ElementOptions, LinkState };

declare global {
  interface GlobalEventHandlersEventMap {
    'keyloom-sign-in': CustomEvent<Access>;
    'keyloom-error': CustomEvent<KeyloomError>;
    'keyloom-link': CustomEvent<LinkState>;
  }

  interface HTMLElementTagNameMap {
    'keyloom-sign-in': HTMLElement;
    'keyloom-passkeys': HTMLElement;
    'keyloom-step-up': HTMLElement;
    'keyloom-sessions': HTMLElement;
    'keyloom-recovery': HTMLElement;
    'keyloom-recovery-link': HTMLElement;
    'keyloom-not-me': HTMLElement;
  }
}

/**
 * Defines the elements, such as `<keyloom-sign-in>`, `<keyloom-passkeys>` and `<keyloom-step-up>`. A
 * later call replaces their client, texts and locale, also on screen. On a server it does nothing.
 * @example defineElements(keyloom, { texts: { 'scope.payment:write': 'Approve this payment' } });
 */
export function defineElements(keyloom: Keyloom, options: ElementOptions = {}): void {
  define(keyloom, options);
}
