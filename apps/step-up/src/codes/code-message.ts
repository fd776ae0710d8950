import { CHANNEL_OF, type Identifier } from '#libs/contracts';
import type { Outgoing } from '#libs/delivery';
import { chooseLocale, type CodeUse, composeCode, textFor } from '#libs/messages';
import type { App } from '#libs/streams';
import type { IssuedCode } from './code-store.js';

/** What a code is for, and for whom. A code that signs someone up has no user yet. */
export interface CodeOccasion extends CodeUse {
  user?: { id: string; locale?: string };
}

/** A code's message, in the user's language or else in the browser's. */
export function codeMessageOf(
  app: App,
  { code, expiresAt }: IssuedCode,
  { recipient, browserLocale }: { recipient: Identifier; browserLocale?: string },
  { user, purpose, scope, metadata }: CodeOccasion,
): Outgoing {
  const locale = chooseLocale(app, user?.locale, browserLocale);
  const message = composeCode({ app, locale, code, purpose, scope, metadata });
  const hookBody = {
    code,
    expires_at: expiresAt,
    user_id: user?.id ?? null,
    purpose,
    scope: scope ?? null,
    metadata: metadata ?? {},
    locale,
    text: textFor(CHANNEL_OF[recipient.type], message),
  };
  return { ...message, to: recipient.value, expiresAt, hookBody };
}
