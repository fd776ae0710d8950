import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { parse } from 'tldts';
import {
  ANDROID_ORIGIN,
  DNS_LABEL,
  type FieldProblem,
  isWebViewOrigin,
  type PasskeySettings,
} from '#libs/contracts';

const NOT_PART_OF_A_HOST = /[/:?#@\\%]/;

/** Leaves what it cannot normalise for `problemWithRpId` to explain. */
export function normalizeRpId(text: string): string {
  const host = text.trim().replace(/\/$/, '');
  return NOT_PART_OF_A_HOST.test(host) ? host : domainToASCII(host) || host;
}

export function problemWithRpId(rpId: string): string | undefined {
  if (rpId.includes('://')) return 'must be a domain without a scheme, such as example.com';
  if (isIP(rpId.replace(/^\[|\]$/g, ''))) return 'must be a domain, not an IP address';
  if (/:\d*$/.test(rpId)) return 'must be a domain without a port';
  if (!isDomain(rpId)) return 'must be a domain, such as example.com';
  if (rpId !== 'localhost' && parse(rpId, { allowPrivateDomains: true }).domain === null) {
    return 'is a public suffix, which browsers refuse; use a domain below it';
  }
  return undefined;
}

function isDomain(host: string): boolean {
  return host.length <= 253 && host.split('.').every((label) => DNS_LABEL.test(label));
}

export function normalizeOrigin(text: string): string {
  const bare = text.trim().toLowerCase().replace(/\/$/, '');
  if (isWebViewOrigin(bare)) return bare;
  const url = URL.parse(text.trim());
  return url && url.href === `${url.origin}/` ? url.origin : text.trim();
}

export function problemWithOrigin(origin: string): string | undefined {
  const url = URL.parse(origin);
  if (!url?.host) return 'must be an origin, such as https://example.com';
  const isLocal = url.protocol === 'http:' && url.hostname === 'localhost';
  if (url.protocol !== 'https:' && !isLocal) return 'must be HTTPS or http://localhost[:port]';
  if (url.origin !== origin) return 'must have no path, query, fragment or credentials';
  return isDomain(url.hostname) ? undefined : 'must name one domain, without a wildcard';
}

export function problemWithAllowedOrigin(origin: string): string | undefined {
  return ANDROID_ORIGIN.test(origin) || isWebViewOrigin(origin)
    ? undefined
    : problemWithOrigin(origin);
}

export function problemWithPageUrl(text: string): string | undefined {
  const url = URL.parse(text);
  const isPage = url && /^https?:\/\/\S{1,2000}$/i.test(text) && !url.username && !url.password;
  return isPage && !problemWithOrigin(url.origin) ? undefined : 'must be an https:// URL';
}

export function isWithinRpId(origin: string, rpId: string): boolean {
  return `.${new URL(origin).hostname}`.endsWith(`.${rpId}`);
}

export function originsOutsideRpId({ rp_id, allowed_origins }: PasskeySettings): FieldProblem[] {
  return allowed_origins
    .filter((origin) => !ANDROID_ORIGIN.test(origin) && !isWebViewOrigin(origin, rp_id))
    .filter((origin) => !isWithinRpId(origin, rp_id))
    .map((origin) => ({
      field: 'allowed_origins',
      message: `has ${origin}, whose host is neither the rp_id ${rp_id} nor below it; see related_origins`,
    }));
}
