import { X509Certificate } from 'node:crypto';

/** PEM, from PEM or from bare base64 DER. Text that holds anything else is left to be refused. */
export function normalizeRoot(text: string): string {
  if (text.split('-----BEGIN').length > 2) return text;
  try {
    const der = Buffer.from(text.replace(/^[^]*?-----BEGIN.*?-----|-----END[^]*$/g, ''), 'base64');
    return new X509Certificate(der).toString();
  } catch {
    return text;
  }
}

export function problemWithRoot(text: string): string | undefined {
  try {
    if (new X509Certificate(text).toString() === text) return undefined;
  } catch {
    // Refused below.
  }
  return 'must be one X.509 certificate, in PEM or base64';
}
