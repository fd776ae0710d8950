import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import * as x509 from '@peculiar/x509';
import { SignJWT } from 'jose';
import { derOf, issueAttestationCertificate, MODEL, registerAttested } from '#test/attestation';
import { issueCertificate } from '#test/certificates';
import { ok, send } from '#test/http';
import { createDatabase, launch, newFolder, newSecrets, query } from '#test/launch';
import { startReceiver } from '#test/receiver';
import { prepareAttested, registerAs } from '#test/statements';
import { TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';
import { readMetadataBlob } from '../../apps/ceremonies/src/trust/read-metadata-blob.js';

const FAILED = 'passkey_registration_failed';
const OTHER_MODEL = '11111111-2222-3333-4444-555555555555';
const passkey = { use_metadata_service: true, require_trusted_attestation: true };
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
  return signBlob({ no, entries }, key);
}

function signBlob(payload, key = signer) {
  return new SignJWT({ nextUpdate: '2999-01-01', ...payload })
    .setProtectedHeader({ alg: 'ES256', x5c: [base64(signer)] })
    .sign(key.keys.privateKey);
}

async function newEnvironment() {
  const FIDO_MDS_ROOT_FILE = join(newFolder(), 'root.pem');
  writeFileSync(FIDO_MDS_ROOT_FILE, alliance.cert);
  return { ...newSecrets(), DATABASE_URL: await createDatabase(), FIDO_MDS_ROOT_FILE };
}

async function gauge({ target }, name) {
  const metrics = await ok(send('GET', `${target.url}/metrics`));
  const [, value] = new RegExp(`^keyloom_fido_metadata_${name}_seconds (.*)`, 'm').exec(metrics);
  return value === '+Inf' ? Infinity : Number(value);
}

test('a BLOB is refused under a wrong signature or an unknown root', async () => {
  await expect(readMetadataBlob(await blob(1, 'x', vendor), alliance.cert)).rejects.toThrow(
    'signature',
  );
  await expect(readMetadataBlob(await blob(1, 'x'), vendor.cert)).rejects.toThrow('not trusted');
  await expect(readMetadataBlob(await blob(1, 'x'))).rejects.toThrow('not trusted');
});

test('a BLOB proves and revokes models, is kept for offline use, is refreshed, and never goes back', async () => {
  const [env, file] = [await newEnvironment(), join(newFolder(), 'blob.jwt')];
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

test('a failed first load is tried again after growing waits, and the metrics follow it', async () => {
  const server = await startReceiver(() => ({ status: 503 }));
  const env = await newEnvironment();
  const keyloom = await launch(['start'], { ...env, FIDO_MDS_SOURCE: server.url });
  try {
    const app = await TestApp.create({ target: keyloom.target });
    const { warnings } = await app.setPasskeySettings({
      ...passkey,
      attestation_preference: 'direct',
    });
    expect(warnings).toEqual([]);
    expect(await registerAttested(app, [leaf])).toBeRefused(503, 'unavailable');
    expect(await gauge(keyloom, 'age')).toBe(Infinity);
    await eventually(() => {
      const waits = keyloom.output
        .join()
        .match(/(?<=503; will retry in )\d+/g)
        .map(Number);
      expect(waits[1]).toBeGreaterThan(waits[0]);
    });

    const entries = [
      { aaguid: MODEL, metadataStatement: { attestationRootCertificates: [base64(vendor)] } },
    ];
    const body = await signBlob({ no: 1, nextUpdate: '2020-01-01', entries });
    server.respond = () => ({ body });
    await eventually(() => ok(registerAttested(app, [leaf])));
    expect(await gauge(keyloom, 'age')).toBeLessThan(3600);
    const overdue = (Date.now() - Date.parse('2020-01-01')) / 1000;
    expect(await gauge(keyloom, 'overdue')).toBeCloseTo(overdue, -3);
    await query(
      env.DATABASE_URL,
      `UPDATE ceremonies.metadata_blob SET loaded_at = now() - interval '96 hours'`,
    );
    expect(await gauge(keyloom, 'age')).toBeCloseTo(96 * 3600, -3);
  } finally {
    await keyloom.stop();
  }
});

test('Retry-After holds back every process for a day at most, and only for its source', async () => {
  const inTwoHours = new Date(Date.now() + 7_200_000).toUTCString();
  const limited = (asked) =>
    startReceiver(() => ({ status: 429, headers: { 'retry-after': asked } }));
  const [first, second] = [await limited(inTwoHours), await limited('9'.repeat(30))];
  const env = await newEnvironment();
  async function hoursWaitedFor({ url }) {
    const keyloom = await launch(['start'], { ...env, FIDO_MDS_SOURCE: url });
    const wait = () =>
      /FIDO_MDS_SOURCE failed: .*?will retry in (\d+)/.exec(keyloom.output.join())[1];
    return Math.round((await eventually(wait).finally(() => keyloom.stop())) / 3_600_000);
  }
  expect(await hoursWaitedFor(first)).toBe(2);
  expect(await Promise.all([first, second].map(hoursWaitedFor))).toEqual([2, 24]);
  expect([first.requests.length, second.requests.length]).toEqual([1, 1]);
}, 120_000);

describe('the entries of a BLOB', () => {
  const [BATCH, MENDED, FLAGLESS] = ['a', 'b', 'c'].map((digit) => OTHER_MODEL.replace('1', digit));
  let env, keyloom, app, keys, flagless;

  beforeAll(async () => {
    const issue = (options) => issueAttestationCertificate(vendor, options);
    keys = { good: await issue(), revoked: await issue(), leaked: await issue() };
    const goodId = await x509.SubjectKeyIdentifierExtension.create(keys.good.keys.publicKey);
    const revokedId = await x509.SubjectKeyIdentifierExtension.create(keys.revoked.keys.publicKey);
    keys.claimant = await issue({ extensions: [goodId] });
    flagless = await issueCertificate('CN=Flagless', { isCa: false });
    const model = (description, names, statusReports = [], root = vendor) => ({
      ...names,
      statusReports,
      metadataStatement: { description, attestationRootCertificates: [base64(root)] },
    });
    const byKey = ({ keyId }) => ({ attestationCertificateKeyIdentifiers: [keyId.toUpperCase()] });
    const entries = [
      model('U2F key', byKey(goodId)),
      model('Revoked U2F key', byKey(revokedId), [{ status: 'REVOKED' }]),
      model('Flagless', { aaguid: FLAGLESS }, [], flagless),
      model('Batch', { aaguid: BATCH }, [
        { status: 'ATTESTATION_KEY_COMPROMISE', certificate: base64(keys.leaked) },
      ]),
      model('Mended', { aaguid: MENDED }, [
        { status: 'UPDATE_AVAILABLE', effectiveDate: '2022-01-01' },
        { status: 'USER_VERIFICATION_BYPASS', effectiveDate: '2021-01-01' },
      ]),
    ];
    const body = await signBlob({ no: 5, entries });
    env = {
      ...(await newEnvironment()),
      FIDO_MDS_SOURCE: (await startReceiver(() => ({ body }))).url,
    };
    keyloom = await launch(['start'], env);
    await eventually(() => expect(keyloom.output.join()).toMatch(/metadata 5 is loaded/));
    app = await TestApp.create({ target: keyloom.target, passkey });
  });
  afterAll(() => keyloom.stop());

  const registerU2f = (key, aaguid) => registerAs(app, 'fido-u2f', { leaf: key, aaguid });

  test('prove and revoke a U2F key by the identifier of its attestation key', async () => {
    expect((await ok(registerU2f(keys.good))).credential).toMatchObject({
      attestation_trusted: true,
      authenticator_name: 'U2F key',
    });
    for (const aaguid of [undefined, MENDED]) {
      expect(await registerU2f(keys.revoked, aaguid)).toBeRefused(400, FAILED, /reports REVOKED/);
    }
    expect(await registerU2f(keys.claimant)).toBeRefused(400, FAILED, /unknown issuer/);
    const asAnother = await registerAttested(app, [keys.good], { aaguid: MODEL });
    expect(asAnother).toBeRefused(400, FAILED, /unknown issuer/);
  });

  test('prove a model whose root has no CA flag', async () => {
    const chain = [await issueAttestationCertificate(flagless)];
    await ok(registerAttested(app, chain, { aaguid: FLAGLESS }));
  });

  test('revoke only the batch that a report names', async () => {
    await ok(registerAttested(app, [leaf], { aaguid: BATCH }));
    const refusal = await registerAttested(app, [keys.leaked], { aaguid: BATCH });
    expect(refusal).toBeRefused(400, FAILED, /ATTESTATION_KEY_COMPROMISE/);
  });

  test('revoke a model only from its report until its update', async () => {
    const body = await prepareAttested(await app.signIn(), 'packed', {
      issuer: vendor,
      aaguid: MENDED,
    });
    const reasonAt = async (at) =>
      (await ok(app.manage('POST', 'passkeys/inspect', { attestation: body.attestation, at })))
        .reason;
    expect(await reasonAt('2020-06-01T00:00:00Z')).toMatch(/not valid before/);
    expect(await reasonAt('2021-06-01T00:00:00Z')).toMatch(/USER_VERIFICATION_BYPASS/);
    expect(await reasonAt()).toBeNull();
  });

  test('are read as release 0.1.0 stored them, until that BLOB is replaced', async () => {
    // These statements are that release's own.
    const asReleased = (text, values) => query(env.DATABASE_URL, text, values);
    const row = { aaguid: BATCH, name: 'Batch', is_revoked: true, roots: [base64(vendor)] };
    await asReleased(
      `INSERT INTO ceremonies.metadata_blob AS stored VALUES (true, $1, now())
       ON CONFLICT (is_the_one) DO UPDATE SET serial = $1, loaded_at = now()
       WHERE stored.serial <= $1 RETURNING 1`,
      [6],
    );
    await asReleased('DELETE FROM ceremonies.authenticator_models');
    await asReleased(
      `INSERT INTO ceremonies.authenticator_models SELECT DISTINCT ON (aaguid) *
       FROM json_populate_recordset(NULL::ceremonies.authenticator_models, $1)
       ORDER BY aaguid, is_revoked DESC`,
      [
        JSON.stringify([
          { ...row, aaguid: MENDED },
          { ...row, aaguid: MODEL, is_revoked: false },
        ]),
      ],
    );
    await ok(registerAttested(app, [leaf]));
    expect(await registerAttested(app, [leaf], { aaguid: MENDED })).toBeRefused(
      400,
      FAILED,
      /revoked/,
    );
    expect(await registerAttested(app, [leaf], { aaguid: BATCH })).toBeRefused(
      400,
      FAILED,
      /unknown issuer/,
    );
    expect(await registerU2f(keys.revoked)).toBeRefused(400, FAILED, /revoked/);

    // That BLOB is not a day old, but it lacks what this release keeps.
    const server = await startReceiver(async () => ({ body: await blob(6, 'REVOKED') }));
    await keyloom.stop();
    keyloom = await launch(['start'], { ...env, FIDO_MDS_SOURCE: server.url });
    await eventually(() => expect(keyloom.output.join()).toMatch(/metadata 6 is loaded/));
  });
});
