import { KeyObject, sign } from 'node:crypto';
import { Authenticator } from './authenticator.js';
import { issueCertificate } from './certificates.js';

export const MODEL = 'ee882879-721c-4913-9775-3dfcce97072a';

export function issueAttestationCertificate(issuer, options) {
  const subject = 'C=US, O=Example, OU=Authenticator Attestation, CN=Key';
  return issueCertificate(subject, { issuer, isCa: false, ...options });
}

export const derOf = ({ certificate }) => new Uint8Array(certificate.rawData);

/** Registers a new user's passkey of a model, under a packed attestation by `chain[0]`. */
export async function registerAttested(app, chain, { aaguid = MODEL, signer = chain[0] } = {}) {
  const key = KeyObject.from(signer.keys.privateKey);
  const attest = (signed) => ({
    alg: -7,
    sig: new Uint8Array(sign('sha256', signed, key)),
    x5c: chain.map(derOf),
  });
  return (await app.signIn()).register(new Authenticator({ aaguid }), { format: 'packed', attest });
}
