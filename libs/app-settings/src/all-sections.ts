import type { Section } from './section.js';
import { CLAIMS } from './sections/claims/claims.js';
import { CODE_LOGINS } from './sections/code-logins.js';
import { DELIVERY } from './sections/delivery/delivery.js';
import { MANAGEMENT_KEYS } from './sections/management-keys.js';
import { MIGRATION } from './sections/migration.js';
import { NOTICES } from './sections/notices.js';
import { PAGES } from './sections/pages/pages.js';
import { PASSKEY } from './sections/passkey/passkey.js';
import { PROTECTION } from './sections/protection.js';
import { RECOVERY } from './sections/recovery.js';
import { STEP_UP } from './sections/step-up/step-up.js';
import { TEXTS } from './sections/texts.js';
import { TOKENS } from './sections/tokens.js';

/**
 * Every section of an app's settings, in the order in which `keyloom apply` writes them: an app
 * becomes strict before it gains any way in. A section is never taken out, since the log names it.
 */
export const SECTIONS: Section[] = [
  PROTECTION,
  PASSKEY,
  DELIVERY,
  STEP_UP,
  CLAIMS,
  TOKENS,
  CODE_LOGINS,
  MIGRATION,
  PAGES,
  TEXTS,
  NOTICES,
  RECOVERY,
  MANAGEMENT_KEYS,
];

/** Nothing for a section of a newer release. */
export function sectionNamed(name: string): Section | undefined {
  return SECTIONS.find((section) => section.name === name);
}
