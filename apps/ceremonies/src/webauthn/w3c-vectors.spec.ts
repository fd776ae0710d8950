import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { describeWithFiles, sharedFile } from '#test/outside-data';
import { findPath } from '../trust/certificate-chain.js';
import { readAssertion } from './read-response.js';
import { verifyAssertion } from './verify-assertion.js';
import { verifyAttestation } from './verify-attestation.js';

const FILE = process.env.WEBAUTHN_VECTORS ?? sharedFile('vectors/w3c-webauthn.json');
const base64 = (hex) => Buffer.from(hex, 'hex').toString('base64url');

// The outcome of each vector's registration, and of its assertion.
const OUTCOMES = [
  ['none-es256', 'unproven', 'verified'],
  ['packed-self-es256', 'unproven', 'verified'],
  ['none-es256-crossOrigin', 'unproven', 'verified'],
  ['none-es256-topOrigin', 'unproven', 'verified'],
  ['none-es256-long-credential-id', 'unproven', 'verified'],
  ['packed-es256', 'proven', 'verified'],
  ['packed-es384', 'proven', 'verified'],
  ['packed-es512', 'proven', 'verified'],
  ['packed-rs256', 'proven', 'verified'],
  ['packed-eddsa', 'proven', 'verified'],
  ['packed-ed448', /key is not/, /alg|crv/],
  ['tpm-es256', 'unproven', 'verified'],
  ['android-key-es256', 'unproven', 'verified'],
  ['apple-es256', 'proven', 'verified'],
  ['fido-u2f-es256', 'unproven', 'verified'],
];

describeWithFiles([FILE], 'the W3C WebAuthn test vectors', () => {
  test.each(OUTCOMES)('%s: %s, %s', async (name, registered, asserted) => {
    const { vectors, attestation_root } = JSON.parse(readFileSync(FILE, 'utf8'));
    const { rp_id, origin, registration, authentication, derived } = vectors.find(
      (each) => each.name === name,
    );
    const root = new X509Certificate(Buffer.from(attestation_root.certificate_der, 'hex'));
    const none = { related_origins: [], android_apps: [], ios_apps: [] };
    const origins = { allowed_origins: [origin], allowed_top_origins: ['https://example.com'] };
    const settings = { ...none, ...origins, rp_id, user_verification: 'preferred' };
    const id = base64(registration.credential_id);
    const encode = (part) => ({
      id,
      response: Object.fromEntries(Object.entries(part).map(([key, hex]) => [key, base64(hex)])),
    });
    const expected = ({ challenge }) => ({ settings, challenge: base64(challenge) });

    const isProven = ({ chain, doubt }) => !doubt && findPath(chain, [root], new Date()).path;
    const first = await verifyAttestation(encode(registration), expected(registration)).then(
      (attested) => (isProven(attested) ? 'proven' : 'unproven'),
      ({ message }) => message,
    );
    const passkey = { id, key: { rp_id, public_key: base64(derived.credential_public_key_cose) } };
    const second = await verifyAssertion(
      readAssertion(encode(authentication)),
      passkey,
      expected(authentication),
    ).then(
      () => 'verified',
      ({ message }) => message,
    );
    const matcherFor = (outcome) =>
      typeof outcome === 'string' ? outcome : expect.stringMatching(outcome);
    expect([first, second]).toEqual([registered, asserted].map(matcherFor));
  });
});
