import ipaddr from 'ipaddr.js';

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const MAX_URL_LENGTH = 2048;

/** Whether an IP address is in one of the CIDRs. */
export function isListed(ip: string, allow: string[]): boolean {
  if (!ipaddr.isValid(ip)) return false;
  const forms = [ipaddr.parse(ip), ipaddr.process(ip)];
  // `ipaddr.parseCIDR` would throw and catch an error for every IPv4 network.
  return allow
    .map((cidr) => (cidr.includes(':') ? ipaddr.IPv6 : ipaddr.IPv4).parseCIDR(cidr))
    .some((network) =>
      forms.some((form) => form.kind() === network[0].kind() && form.match(network)),
    );
}

/** A listed address may be reached in any way; any other only if it is public, and over TLS. */
export function mayConnect(ip: string, isEncrypted: boolean, allow: string[]): boolean {
  if (isListed(ip, allow)) return true;
  if (!isEncrypted || !ipaddr.isValid(ip)) return false;
  // Forms that embed an IPv4 address (mapped, NAT64, 6to4, Teredo) are not `unicast` here.
  const address = ipaddr.parse(ip);
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_IPV6));
}

/** A URL's host name, without the brackets of an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

/** What can be told from the URL alone. A name's addresses are checked when connecting. */
export function problemWithUrl(text: string, allow: string[]): string | undefined {
  const url = text.length <= MAX_URL_LENGTH ? URL.parse(text) : null;
  if (!url || !['https:', 'http:'].includes(url.protocol)) {
    return `must be an https:// URL of at most ${MAX_URL_LENGTH} characters`;
  }
  if (url.username || url.password) return 'must not hold credentials';
  const isEncrypted = url.protocol === 'https:';
  const host = hostOf(url);
  const known = /(^|\.)localhost\.?$/.test(host) ? ['127.0.0.1', '::1'] : [host];
  const isReachable = known.some((ip) =>
    ipaddr.isValid(ip) ? mayConnect(ip, isEncrypted, allow) : isEncrypted || allow.length > 0,
  );
  if (isReachable) return undefined;
  return isEncrypted
    ? 'names a private address that is not in OUTBOUND_ALLOW'
    : 'must use HTTPS, unless its address is in OUTBOUND_ALLOW';
}
