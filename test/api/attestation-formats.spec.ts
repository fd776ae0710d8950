import { beforeAll, describe, expect, test } from '@jest/globals';
import { issueAttestationCertificate, MODEL } from '#test/attestation';
import { Authenticator, sha256, ZERO_AAGUID } from '#test/authenticator';
import { issueCertificate } from '#test/certificates';
import { ok } from '#test/http';
import { aaguidExtension, keyDescription, prepareAttested, registerAs } from '#test/statements';
import { TestApp } from '#test/test-app';

const FAILED = 'passkey_registration_failed';
const OTHER_DATA = sha256('other data');
const OTHER_MODEL = [aaguidExtension('11111111-2222-3333-4444-555555555555')];
const WRONG_SIGNATURE = { replace: { sig: new Uint8Array(70) } };
const ANDROID = /any app on a genuine Android phone/;

const root = await issueCertificate('CN=Vendor root');
const stranger = new Authenticator();
const keystore = { extensions: [keyDescription(OTHER_DATA)] };

let relaxed, strict;
beforeAll(async () => {
  const passkey = { attestation_preference: 'direct', attestation_roots: [root.cert] };
  relaxed = await TestApp.create({ passkey });
  strict = await TestApp.create({ passkey: { ...passkey, require_trusted_attestation: true } });
});

const register = (app, format, options) => registerAs(app, format, { issuer: root, ...options });
const inspect = (app, body) => app.manage('POST', 'passkeys/inspect', body);

test.each([
  ['packed', { aaguid: MODEL, extensions: [aaguidExtension(MODEL)] }],
  ['tpm', { aaguid: MODEL }],
  ['apple', {}],
  ['fido-u2f', {}],
])('a sound %s statement under a trusted root is proven', async (format, options) => {
  expect((await ok(register(strict, format, options))).credential.attestation_trusted).toBe(true);
});

test.each([
  ['future-format', /format future-format is unknown/, { replace: { anything: 1 } }],
  ['__proto__', /format __proto__ is unknown/, {}],
  ['packed', /algorithm -9999 is unknown/, { alg: -9999 }],
  ['packed', /OU is not/, { subject: 'C=US, O=Example, OU=Other, CN=Key' }],
  ['packed', /lacks a country/, { subject: 'O=Example, OU=Authenticator Attestation, CN=Key' }],
  ['packed', /is a CA's/, { isCa: true }],
  ['packed', ANDROID, keystore],
  ['tpm', /expired on/, { days: -1 }],
  ['tpm', /manufacturer is unknown/, { vendor: '00000000' }],
  ['tpm', /version is unknown/, { ver: '3.0' }],
  ['tpm', /not for TPM attestation/, { purpose: '1.3.6.1.5.5.7.3.1' }],
  ['tpm', /has a subject/, { subject: 'CN=Key' }],
  ['apple', /expired on/, { days: -1 }],
  ['fido-u2f', /does not cover its AAGUID/, { aaguid: MODEL }],
  ['fido-u2f', /not one certificate/, { more: [root] }],
  ['fido-u2f', ANDROID, { leaf: await issueAttestationCertificate(root, keystore) }],
  ['android-key', ANDROID, {}],
  ['android-key', ANDROID, { unknownTag: 'bf8f0003020101' }],
  ['android-key', ANDROID, { hardware: { origin: undefined }, software: { origin: 0 } }],
  ['android-key', /does not state/, { hardware: { origin: undefined } }],
  ['android-key', /does not state/, { hardware: { purpose: undefined } }],
  ['android-safetynet', ANDROID, {}],
  ['android-safetynet', /ctsProfileMatch/, { ctsProfileMatch: false }],
  ['android-safetynet', /stale/, { timestampMs: 1 }],
  ['android-safetynet', /not signed by attest/, { host: 'example.com' }],
])(
  '%s registers unproven, or is refused for %s where proof is required (%#)',
  async (format, cause, options) => {
    expect((await ok(register(relaxed, format, options))).credential.attestation_trusted).toBe(
      false,
    );
    expect(await register(strict, format, options)).toBeRefused(400, FAILED, cause);
  },
);

test.each([
  ['packed', /signature is wrong/, WRONG_SIGNATURE],
  ['packed', /signature is wrong/, { ...WRONG_SIGNATURE, days: -1 }],
  ['packed', /signature is wrong/, { alg: -257 }],
  ['packed', /another AAGUID/, { extensions: OTHER_MODEL }],
  ['packed', /another AAGUID/, { extensions: OTHER_MODEL, days: -1, isCa: true }],
  ['packed', /missing or malformed/, { replace: { x5c: [new Uint8Array(9)] } }],
  ['packed', /has no sig/, { replace: { sig: 'text' } }],
  ['tpm', /signature is wrong/, { ...WRONG_SIGNATURE, vendor: '00000000' }],
  ['tpm', /pubArea is of another key/, { passkey: stranger }],
  ['tpm', /certifies another key/, { certified: stranger }],
  ['tpm', /certInfo is for other data/, { signed: OTHER_DATA }],
  ['tpm', /not a TPM's certification/, { magic: '00000000' }],
  ['tpm', /another AAGUID/, { extensions: OTHER_MODEL }],
  ['tpm', /malformed/, { replace: { pubArea: Uint8Array.of(0, 0x23, 0) } }],
  ['apple', /nonce is for other data/, { signed: OTHER_DATA }],
  ['apple', /another key/, { passkey: stranger }],
  ['fido-u2f', /signature is wrong/, { passkey: stranger }],
  ['android-key', /signature is wrong/, WRONG_SIGNATURE],
  ['android-key', /another key/, { passkey: stranger }],
  ['android-key', /no key description/, { isBare: true }],
  ['android-key', /attestationChallenge/, { challenge: OTHER_DATA }],
  ['android-key', /allApplications/, { software: { allApplications: null } }],
  ['android-key', /allApplications/, { hardware: { allApplications: null } }],
  ['android-key', /not generated/, { hardware: { origin: 2 } }],
  ['android-key', /over 128 authorizations/, { unknownTag: 'bf8f0003020101'.repeat(128) }],
  ['android-key', /not signing/, { hardware: { purpose: [1] } }],
  ['android-safetynet', /signature is wrong/, { signer: root, ctsProfileMatch: false }],
  ['android-safetynet', /nonce is for other data/, { signed: OTHER_DATA }],
  ['android-safetynet', /malformed/, { replace: { response: new Uint8Array(3) } }],
])('%s is refused for %s even where no proof is required (%#)', async (format, cause, options) => {
  expect(await register(relaxed, format, options)).toBeRefused(400, FAILED, cause);
});

test("an old client's irregular tokenBinding is no reason to refuse", async () => {
  const session = await relaxed.signIn();
  const twist = { format: 'packed', clientData: { tokenBinding: 'unused' } };
  const passkey = new Authenticator();
  await ok(session.register(passkey, twist));
  expect((await relaxed.tryPasskey(passkey)).status).toBe(200);
});

describe('passkeys/inspect', () => {
  const attested = async (options) =>
    prepareAttested(await relaxed.signIn(), 'packed', { issuer: root, aaguid: MODEL, ...options });

  test('judges at the time that is asked for, and leaves the credential free', async () => {
    const session = await strict.signIn();
    const body = await prepareAttested(session, 'packed', { issuer: root, aaguid: MODEL });
    const { attestation } = body;
    const model = {
      format: 'packed',
      aaguid: MODEL,
      authenticator_name: expect.stringMatching(/YubiKey/),
    };
    expect(await ok(inspect(strict, { attestation }))).toEqual({
      ...model,
      accepted: true,
      reason: null,
      attestation_trusted: true,
    });
    expect(await ok(inspect(strict, { attestation, at: '2001-01-01T00:00:00+01:00' }))).toEqual({
      ...model,
      accepted: false,
      reason: expect.stringContaining('not valid before'),
      attestation_trusted: false,
    });
    expect((await ok(session.finishRegistration(body))).already_registered).toBe(false);
  });

  test('ignores the challenge, the origin and the RP ID, and nothing else', async () => {
    const options = { challenge: 'any', rp: { id: 'other.example' }, user: {} };
    const clientData = { origin: 'https://other.example', crossOrigin: true };
    const reasonFor = async (twist, model, app = relaxed) => {
      const attestation = new Authenticator(model).create(options, { clientData, ...twist });
      return (await ok(inspect(app, { attestation }))).reason;
    };
    expect(await reasonFor({})).toBeNull();
    expect(await reasonFor({ uv: false })).toMatch(/verification/);
    expect(await reasonFor({ up: false })).toMatch(/not present/);
    expect(await reasonFor({ format: 'packed', wrongKey: true })).toMatch(/signature/);
    expect(await reasonFor({}, { algorithm: 'Ed448' })).toMatch(/its key is not/);
    const passkey = { aaguid_blocklist: [ZERO_AAGUID], conditional_create: true };
    const other = await TestApp.create({ passkey });
    expect(await reasonFor({}, {}, other)).toMatch(/blocklist/);
    expect(await reasonFor({ up: false, uv: false }, { aaguid: MODEL }, other)).toBeNull();
  });

  test('names what is wrong with a request, and is for the management key alone', async () => {
    const { attestation } = await attested();
    const cut = { ...attestation, response: { ...attestation.response, attestationObject: 'oA' } };
    for (const [body, cause] of [
      [{}, /attestation is required/],
      [{ attestation: {} }, /not a registration response/],
      [{ attestation: cut }, /attestationObject is malformed/],
      [{ attestation, at: 'yesterday' }, /at must be a time/],
    ]) {
      expect(await inspect(relaxed, body)).toBeRefused(400, 'invalid_request', cause);
    }
    const bare = await TestApp.bare();
    expect(await inspect(bare, { attestation })).toBeRefused(403, 'passkey_not_configured');
    const keyless = relaxed.via({ ...relaxed.target, key: 'wrong' });
    expect(await inspect(keyless, { attestation })).toBeRefused(401, 'unauthorized');
  });
});
