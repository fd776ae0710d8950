import { type PagesSettings, pagesOriginOf, type PasskeySettings } from '#libs/contracts';
import { isWithinRpId, problemWithOrigin } from '../passkey/relying-party.js';

/** Why a browser would refuse a passkey on the pages, worded to follow the field name `url`. */
export function problemWithPagesOrigin(
  pages: PagesSettings,
  passkey: PasskeySettings | undefined,
  publicUrl: string,
): string | undefined {
  const origin = pagesOriginOf(pages, publicUrl);
  const subject = pages.url ? `is ${origin}` : `is needed, because PUBLIC_URL is ${origin}`;
  if (problemWithOrigin(origin)) return `${subject}, which is neither HTTPS nor http://localhost`;
  if (!passkey || passkey.related_origins.includes(origin)) return undefined;
  return isWithinRpId(origin, passkey.rp_id)
    ? undefined
    : `${subject}, whose host is neither the rp_id ${passkey.rp_id}, nor below it, nor in related_origins`;
}
