import type { Keyloom } from '../browser/index.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import type { Context } from './keyloom-element.js';
import { NotMeElement } from './not-me-element.js';
import { PasskeysElement } from './passkeys-element.js';
import { RecoveryElement } from './recovery-element.js';
import { RecoveryLinkElement } from './recovery-link-element.js';
import { SessionsElement } from './sessions-element.js';
import { SignInElement } from './sign-in-element.js';
import { StepUpElement } from './step-up-element.js';
import type { Texts } from './texts.js';

const ELEMENTS: Record<string, new (context: Context) => HTMLElement> = {
  'keyloom-step-up': StepUpElement,
  'keyloom-sign-in': SignInElement,
  'keyloom-passkeys': PasskeysElement,
  'keyloom-sessions': SessionsElement,
  'keyloom-recovery': RecoveryElement,
  'keyloom-recovery-link': RecoveryLinkElement,
  'keyloom-not-me': NotMeElement,
};

/** The options of `defineElements`. */
export interface ElementOptions {
  /** Replaces any of `TEXTS`, in whatever language is shown. */
  texts?: Partial<Texts>;
  /** A language tag such as `de-CH`. With `auto`, each element follows the nearest `lang`. The default is English. */
  locale?: string;
}

/** Defines the elements, or updates them. Returns nothing where there are no custom elements. */
export function define(keyloom: Keyloom, options: ElementOptions): Context | undefined {
  if (!globalThis.customElements) return undefined;
  const { locale } = options;
  const texts = { ...options.texts };
  // A definition outlives this module, which a hot reload may run again, so it holds the context.
  const defined = customElements.get('keyloom-step-up') as { context?: Context } | undefined;
  if (!defined) return register({ keyloom, texts, locale, connected: new Set() });

  const { context } = defined;
  if (!context) {
    throw new KeyloomError('misconfigured', 'Another release of the SDK has defined the elements.');
  }
  const isNewClient = context.keyloom !== keyloom;
  Object.assign(context, { keyloom, texts, locale });
  for (const each of [...context.connected]) {
    if (isNewClient) each.restart();
    else each.update();
  }
  return context;
}

function register(context: Context): Context {
  for (const [name, Element] of Object.entries(ELEMENTS)) {
    customElements.define(
      name,
      class extends Element {
        static readonly context = context;

        constructor() {
          super(context);
        }
      },
    );
  }
  return context;
}
