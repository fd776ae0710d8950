import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { SignJWT } from 'jose';
import { derOf, issueAttestationCertificate, MODEL, registerAttested } from '#test/attestation';
import { issueCertificate } from '#test/certificates';
import { ok } from '#test/http';
import { createDatabase, launch, newFolder, newSecrets, query } from '#test/launch';
import { startReceiver } from '#test/receiver';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { readMetadataBlob } from '../../apps/ceremonies/src/trust/read-metadata-blob.js';

const FAILED = 'passkey_registration_failed';
const OTHER_MODEL = '11111111-2222-3333-4444-555555555555';
const base64 = (certificate) => Buffer.from(derOf(certificate)).toString('base64');

let alliance, signer, vendor, leaf;
beforeAll(async () => {
  [alliance, vendor] = [await issueCertificate('CN=Alliance'), await issueCertificate('CN=Vendor')];
  signer = await issueCertificate('CN=mds.fidoalliance.org', { issuer: alliance });
  leaf = await issueAttestationCertificate(vendor);
});

function blob(no, status, key = signer) {
  const entries = [
    {
      aaguid: MODEL.toUpperCase(),
      statusReports: [{ status }],
      metadataStatement: { attestationRootCertificates: ['junk', base64(vendor)] },
    },
    { aaguid: OTHER_MODEL, metadataStatement: { description: 'Other key' } },
    { aaid: 'ABCD#0001' },
  ];
  const header = { alg: 'ES256', x5c: [base64(signer)] };
  return new SignJWT({ no, nextUpdate: '2999-01-01', entries })
    .setProtectedHeader(header)
    .sign(key.keys.privateKey);
}

test('a BLOB is refused under a wrong signature or an unknown root', async () => {
  await expect(readMetadataBlob(await blob(1, 'x', vendor), alliance.cert)).rejects.toThrow(
    'signature',
  );
  await expect(readMetadataBlob(await blob(1, 'x'), vendor.cert)).rejects.toThrow('not trusted');
  await expect(readMetadataBlob(await blob(1, 'x'))).rejects.toThrow('not trusted');
});

test('a BLOB proves and revokes models, is kept for offline use, is refreshed, and never goes back', async () => {
  const folder = newFolder();
  const [rootFile, file] = [join(folder, 'root.pem'), join(folder, 'blob.jwt')];
  writeFileSync(rootFile, alliance.cert);
  const env = {
    ...newSecrets(),
    DATABASE_URL: await createDatabase(),
    FIDO_MDS_ROOT_FILE: rootFile,
  };
  const passkey = { use_metadata_service: true, require_trusted_attestation: true };
  async function withSource(FIDO_MDS_SOURCE, outcome, check) {
    const keyloom = await launch(['start'], { ...env, FIDO_MDS_SOURCE });
    try {
      await eventually(() => expect(keyloom.output.join()).toMatch(outcome));
      await check(await TestApp.create({ target: keyloom.target, passkey }));
    } finally {
      await keyloom.stop();
    }
  }
  const expectRevoked = async (app) =>
    expect(await registerAttested(app, [leaf])).toBeRefused(400, FAILED, /revoked/);

  await withSource(file, /failed: ENOENT/, async (app) => {
    expect(await registerAttested(app, [leaf])).toBeRefused(503, 'unavailable', /FIDO_MDS_SOURCE/);
  });
  writeFileSync(file, `\ufeff${await blob(1, 'FIDO_CERTIFIED')}\r\n`);
  await withSource(file, /metadata 1 is loaded/, async (app) => {
    expect((await ok(registerAttested(app, [leaf]))).credential.attestation_trusted).toBe(true);
    // One model's root does not vouch for another model, nor in an app that did not ask for it.
    expect(await registerAttested(app, [leaf], { aaguid: OTHER_MODEL })).toBeRefused(
      400,
      FAILED,
      /trusted root/,
    );
    await app.setPasskeySettings({});
    expect((await ok(registerAttested(app, [leaf]))).credential.attestation_trusted).toBe(false);
  });

  const server = await startReceiver(async () => ({
    body: await blob(2, 'ATTESTATION_KEY_COMPROMISE'),
  }));
  await query(
    env.DATABASE_URL,
    `UPDATE ceremonies.metadata_blob SET loaded_at = now() - interval '25 hours'`,
  );
  await withSource(server.url, /metadata 2 is loaded/, expectRevoked);
  await withSource(file, /older than the stored one/, expectRevoked);
}, 120_000);
