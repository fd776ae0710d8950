import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { query } from '#test/launch';
import { describeWithFiles, sharedFile } from '#test/outside-data';
import { inspect, launchConfined, readRecordings, RECORDINGS_FILE } from '#test/recordings';
import { shiftedClock } from '#test/target';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { isSignedByAnchor } from '../../apps/ceremonies/src/trust/certificate-chain.js';
import { readMetadataBlob } from '../../apps/ceremonies/src/trust/read-metadata-blob.js';
import { parseCertificate } from '../../apps/ceremonies/src/webauthn/certificates.js';

const BLOB_FILE = sharedFile('vectors/fido-metadata-2021.jwt');
const WHILE_VALID = Date.parse('2021-11-15T12:00:00Z');

describeWithFiles([BLOB_FILE, RECORDINGS_FILE], "the FIDO Alliance's BLOB number 9", () => {
  let keyloom, app, models;
  beforeAll(async () => {
    const clock = shiftedClock(Math.round((WHILE_VALID - Date.now()) / 1000));
    keyloom = await launchConfined({ ...clock, FIDO_MDS_SOURCE: BLOB_FILE });
    await eventually(() => expect(keyloom.output.join()).toMatch(/metadata 9 is loaded/));
    const trust = { use_metadata_service: true, require_trusted_attestation: true };
    const passkey = { ...trust, user_verification: 'preferred' };
    app = await TestApp.create({ target: keyloom.target, passkey });
    models = await query(
      keyloom.target.env.DATABASE_URL,
      'SELECT * FROM ceremonies.metadata_entries',
    );
  });
  afterAll(() => keyloom?.stop());

  test("loads under the Alliance's own root, with its FIDO2 and its U2F models", () => {
    const u2f = models.filter(
      ({ aaguid, key_identifiers }) => !aaguid && key_identifiers.length > 0,
    );
    expect([models.length, u2f.length]).toEqual([46 + 35, 35]);
  });

  test('is refused today, since its signer has expired', async () => {
    await expect(readMetadataBlob(readFileSync(BLOB_FILE, 'utf8').trim())).rejects.toThrow(
      /expired/,
    );
  });

  test('has only roots that can be read, and those without a CA flag can still issue', () => {
    const roots = models.flatMap((model) => model.roots).map((der) => Buffer.from(der, 'base64'));
    expect(roots.filter((der) => !parseCertificate(der))).toEqual([]);
    const flagless = roots.map((der) => new X509Certificate(der)).filter(({ ca }) => !ca);
    // Nothing that they issued was recorded, but seven of the nine issued themselves.
    const issuing = flagless.filter((root) => isSignedByAnchor(root, root));
    expect([flagless.length, issuing.length]).toEqual([9, 7]);
  });

  test('proves and names every recorded Yubico key, U2F too, and every TPM', async () => {
    const proven = [];
    for (const { format, credential, verify_at } of readRecordings().responses) {
      const { attestation_trusted, authenticator_name } = await inspect(app, credential, verify_at);
      const vendor = /Yubi|Windows Hello/.exec(authenticator_name)?.[0];
      if (attestation_trusted) proven.push(`${format} ${vendor}`);
    }
    expect(proven.sort()).toEqual([
      ...Array(6).fill('fido-u2f Yubi'),
      ...Array(3).fill('packed Yubi'),
      ...Array(6).fill('tpm Windows Hello'),
    ]);
  });
});
