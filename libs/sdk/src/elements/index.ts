import type { Access, Keyloom } from '../browser/index.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import type { Context } from './keyloom-element.js';
import { PasskeysElement } from './passkeys-element.js';
import { SignInElement } from './sign-in-element.js';
import { StepUpElement } from './step-up-element.js';
import { explain, TEXTS, type Texts } from './texts.js';

export { explain, TEXTS, type Texts };

declare global {
  interface GlobalEventHandlersEventMap {
    'keyloom-sign-in': CustomEvent<Access>;
    'keyloom-error': CustomEvent<KeyloomError>;
  }
}

/** The options of `defineElements`. */
export interface ElementOptions {
  /** Replaces any of `TEXTS`. */
  texts?: Partial<Texts>;
}

const ELEMENTS: Record<string, new (context: Context) => HTMLElement> = {
  'keyloom-step-up': StepUpElement,
  'keyloom-sign-in': SignInElement,
  'keyloom-passkeys': PasskeysElement,
};

/**
 * Defines `<keyloom-sign-in>`, `<keyloom-passkeys>` and `<keyloom-step-up>`, once for a page.
 * @example defineElements(keyloom, { texts: { 'scope.payment:write': 'Approve this payment' } });
 */
export function defineElements(keyloom: Keyloom, { texts }: ElementOptions = {}): void {
  const context = { keyloom, texts: { ...TEXTS, ...texts } };
  for (const [name, Element] of Object.entries(ELEMENTS)) {
    if (customElements.get(name)) {
      throw new KeyloomError('misconfigured', 'defineElements has been called before.');
    }
    customElements.define(
      name,
      class extends Element {
        constructor() {
          super(context);
        }
      },
    );
  }
}
