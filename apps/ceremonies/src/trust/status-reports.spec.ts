import { X509Certificate } from 'node:crypto';
import { expect, test } from '@jest/globals';
import * as x509 from '@peculiar/x509';
import { issueCertificate } from '#test/certificates';
import { findRevocation } from './status-reports.js';

const AT = new Date('2023-06-01T00:00:00Z');
const BYPASS = 'USER_VERIFICATION_BYPASS';
const LEAK = 'ATTESTATION_KEY_COMPROMISE';
const UPDATE = 'UPDATE_AVAILABLE';

const root = await issueCertificate('CN=Root');
const firmware5 = new x509.Extension('1.3.6.1.4.1.45724.1.1.5', false, Uint8Array.of(2, 1, 5));
const leaf = await issueCertificate('CN=Batch 1', { issuer: root, extensions: [firmware5] });
const chain = [new X509Certificate(leaf.cert)];
const [own, issuer, other] = [
  leaf,
  root,
  await issueCertificate('CN=Batch 2', { issuer: root }),
].map(({ certificate }) => certificate.toString('base64'));
const report = (status, year, more) => ({
  status,
  effectiveDate: year && `${year}-01-01`,
  ...more,
});

test.each([
  ['a report that is in effect', [report('FIDO_CERTIFIED', 2020), report(BYPASS, 2021)]],
  [
    'one that is listed before an older certification',
    [report(BYPASS, 2021), report('FIDO_CERTIFIED', 2020)],
  ],
  ['one without a date, whatever follows', [report('REVOKED'), report(UPDATE, 2022)]],
  ['one whose date cannot be read', [report('REVOKED', 'soon')]],
  ['one with an update of the same day', [report(BYPASS, 2021), report(UPDATE, 2021)]],
  ['one whose update is yet to come', [report(BYPASS, 2021), report(UPDATE, 2024)]],
  ['one that an unknown status follows', [report(BYPASS, 2021), report('NEW_STATUS', 2022)]],
  [
    'one that a loss of certification follows',
    [report('REVOKED', 2021), report('NOT_FIDO_CERTIFIED', 2022)],
  ],
  [
    'one that only newer firmware fixes',
    [report(BYPASS, 2021), report(UPDATE, 2022, { authenticatorVersion: 6 })],
  ],
  [
    'one that is fixed for another batch',
    [report(BYPASS, 2021), report(UPDATE, 2022, { certificate: other })],
  ],
  [
    'a leak of its key, even after an update',
    [report(LEAK, 2021, { certificate: own }), report(UPDATE, 2022)],
  ],
  ["a leak of its issuer's key", [report(LEAK, 2021, { certificate: issuer })]],
  ['a flaw in its batch', [report('USER_KEY_REMOTE_COMPROMISE', 2021, { batchCertificate: own })]],
  ['a leak that names no certificate', [report(LEAK, 2021)]],
  ['a leak whose certificate cannot be read', [report(LEAK, 2021, { certificate: 'junk' })]],
])('an authenticator is revoked by %s', (_name, reports) => {
  expect(findRevocation(reports, chain, AT)).toBeDefined();
});

test.each([
  ['a report that is yet to take effect', [report('REVOKED', 2024)]],
  ['one that an update has answered', [report(UPDATE, 2022), report(BYPASS, 2021)]],
  [
    'one that its firmware fixes',
    [report(BYPASS, 2021), report(UPDATE, 2022, { authenticatorVersion: 5 })],
  ],
  [
    'one that a new certification follows',
    [report('REVOKED', 2021), report('FIDO_CERTIFIED_L1', 2022)],
  ],
  ["a leak of another batch's key", [report(LEAK, 2021, { certificate: other })]],
  [
    'a flaw in another batch',
    [report('USER_KEY_REMOTE_COMPROMISE', 2021, { batchCertificate: other })],
  ],
  ['a lack of certification', [report('NOT_FIDO_CERTIFIED', 2021)]],
])('an authenticator is not revoked by %s', (_name, reports) => {
  expect(findRevocation(reports, chain, AT)).toBeUndefined();
});
