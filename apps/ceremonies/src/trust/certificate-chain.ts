import type { X509Certificate } from 'node:crypto';

const MAX_CHAIN_LENGTH = 8;

function isCurrent({ validFromDate, validToDate }: X509Certificate): boolean {
  return validFromDate.getTime() <= Date.now() && Date.now() <= validToDate.getTime();
}

function isIssuedBy(subject: X509Certificate, issuer: X509Certificate): boolean {
  return subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
}

/**
 * The path from `chain`'s first certificate to one of `roots`, if there is one. SimpleWebAuthn's own
 * check will not do: its roots are process-wide, and it lets a leaf act as an issuer.
 */
export function pathToRoot(
  chain: X509Certificate[],
  roots: X509Certificate[],
): X509Certificate[] | undefined {
  for (const [index, certificate] of chain.slice(0, MAX_CHAIN_LENGTH).entries()) {
    const below = chain[index - 1];
    if (!isCurrent(certificate) || (below && !(certificate.ca && isIssuedBy(below, certificate))))
      break;
    const path = chain.slice(0, index + 1);
    // Some vendors publish the attestation certificate itself as the root.
    if (roots.some(({ raw }) => raw.equals(certificate.raw))) return path;
    const root = roots.find((each) => canIssue(each) && isIssuedBy(certificate, each));
    if (root) return [...path, root];
  }
  return undefined;
}

function canIssue(root: X509Certificate): boolean {
  return root.ca && isCurrent(root);
}
