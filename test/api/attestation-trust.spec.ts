import { beforeAll, expect, test } from '@jest/globals';
import * as x509 from '@peculiar/x509';
import { derOf, issueAttestationCertificate, MODEL, registerAttested } from '#test/attestation';
import { Authenticator } from '#test/authenticator';
import { issueCertificate } from '#test/certificates';
import { ok } from '#test/http';
import { startReceiver, subscribe } from '#test/receiver';
import { PASSKEY_SETTINGS, TestApp } from '#test/test-app';

const FAILED = 'passkey_registration_failed';

let root, leaf, app;
const trusting = (...roots) => ({
  attestation_preference: 'direct',
  aaguid_allowlist: [MODEL],
  require_trusted_attestation: true,
  attestation_roots: roots.map(({ cert }) => cert),
});

beforeAll(async () => {
  root = await issueCertificate('CN=Vendor root');
  leaf = await issueAttestationCertificate(root);
  app = await TestApp.create({ passkey: trusting(root) });
});

test("an attestation that chains to the app's root is accepted, recorded as proven, and named", async () => {
  const hook = await subscribe(app, ['user.passkey.registered']);
  const shown = {
    aaguid: MODEL,
    attestation_trusted: true,
    authenticator_name: expect.stringContaining('YubiKey'),
  };
  expect((await ok(registerAttested(app, [leaf]))).credential).toMatchObject(shown);
  expect((await hook.received(1))[0].payload.credential).toMatchObject(shown);
  await ok(hook.manage('DELETE'));
  const middle = await issueCertificate('CN=Batch', { issuer: root, isCa: true });
  await ok(registerAttested(app, [await issueAttestationCertificate(middle), middle, root]));
});

const under = async (issuer, ...rest) => [
  await issueAttestationCertificate(issuer),
  issuer,
  ...rest,
];
const batch = (options) => issueCertificate('CN=Batch', { issuer: root, isCa: true, ...options });

test.each([
  [
    'a self-signed certificate',
    /unknown issuer/,
    async () => [await issueAttestationCertificate()],
  ],
  [
    'a look-alike of the root',
    /unknown issuer/,
    async () => [await issueAttestationCertificate(await issueCertificate('CN=Vendor root'))],
  ],
  [
    'a stranger in front of a genuine chain',
    /did not sign/,
    async () => [await issueAttestationCertificate(), await batch(), root],
  ],
  ['a genuine leaf acting as an issuer', /is not a CA/, () => under(leaf)],
  [
    'an expired certificate',
    /its certificate expired on/,
    async () => [await issueAttestationCertificate(root, { days: -1 })],
  ],
  [
    'an expired intermediate',
    /an issuer in its chain expired/,
    async () => under(await batch({ days: -1 })),
  ],
  [
    'a CA that its issuer may not make',
    /so many CAs/,
    async () => {
      const issuer = await batch({ pathLength: 0 });
      return under(await issueCertificate('CN=Extra', { issuer, isCa: true }), issuer);
    },
  ],
])(
  'a claim to an allowed AAGUID under %s is refused with the cause, or else unproven',
  async (_name, cause, make) => {
    const chain = await make();
    const refusal = await registerAttested(app, chain);
    expect(refusal).toBeRefused(400, FAILED, /trusted root/);
    expect(refusal.body.message).toMatch(cause);
    const relaxed = await TestApp.create({ passkey: { attestation_roots: [root.cert] } });
    expect((await ok(registerAttested(relaxed, chain))).credential.attestation_trusted).toBe(false);
  },
);

test('a root in the settings needs no CA flag, but must be current', async () => {
  const extensions = [new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true)];
  const plain = await issueCertificate('CN=Plain root', { isCa: false, extensions });
  const lapsed = await issueCertificate('CN=Lapsed root', { days: -1 });
  const own = await TestApp.create({ passkey: trusting(plain, lapsed) });
  await ok(registerAttested(own, [await issueAttestationCertificate(plain)]));
  await ok(registerAttested(own, await under(plain)));
  const late = [await issueAttestationCertificate(lapsed)];
  expect(await registerAttested(own, late)).toBeRefused(400, FAILED, /its root expired on/);
});

test('so is one with no certificate, or with a genuine certificate but not its key', async () => {
  for (const format of ['none', 'packed', 'android-key']) {
    const answer = await (
      await app.signIn()
    ).register(new Authenticator({ aaguid: MODEL }), { format });
    expect(answer).toBeRefused(400, FAILED, /trusted root/);
  }
  const signer = await issueAttestationCertificate();
  expect(await registerAttested(app, [leaf], { signer })).toBeRefused(400, FAILED, /signature/);
});

test('a genuine certificate hidden inside a forged one vouches for nothing', async () => {
  const hidden = new x509.Extension('1.2.3.4', false, new TextEncoder().encode(`\n${leaf.cert}`));
  const forged = await issueAttestationCertificate(undefined, { extensions: [hidden] });
  expect(await registerAttested(app, [forged])).toBeRefused(400, FAILED, /trusted root/);
});

test("one app's roots never vouch in another", async () => {
  const other = await TestApp.create({
    passkey: trusting(await issueCertificate('CN=Other root')),
  });
  expect(await registerAttested(other, [leaf])).toBeRefused(400, FAILED, /trusted root/);
  const relaxed = await TestApp.create();
  expect((await ok(registerAttested(relaxed, [leaf]))).credential.attestation_trusted).toBe(false);
});

test('a revoked certificate is refused, and only a trusted chain has its list fetched', async () => {
  const server = await startReceiver();
  const extensions = [new x509.CRLDistributionPointsExtension([server.url])];
  await registerAttested(app, [await issueAttestationCertificate(undefined, { extensions })]);
  expect(server.requests).toEqual([]);

  const [revoked, good] = [
    await issueAttestationCertificate(root, { extensions }),
    await issueAttestationCertificate(root, { extensions }),
  ];
  const list = await x509.X509CrlGenerator.create({
    issuer: root.certificate.subject,
    nextUpdate: new Date(Date.now() + 86_400_000),
    signingKey: root.keys.privateKey,
    signingAlgorithm: { name: 'ECDSA', hash: 'SHA-256' },
    entries: [
      { serialNumber: revoked.certificate.serialNumber, reason: x509.X509CrlReason.keyCompromise },
    ],
  });
  server.respond = () => ({ body: Buffer.from(list.rawData) });
  expect(await registerAttested(app, [revoked])).toBeRefused(400, FAILED, /revoked/);
  await ok(registerAttested(app, [good]));
});

test('settings warn of an allowlist without trust, and refuse trust without roots', async () => {
  const own = await TestApp.create();
  const put = (changes) =>
    own.manage('PUT', 'config/passkey', { ...PASSKEY_SETTINGS, ...trusting(root), ...changes });
  expect((await ok(put({ require_trusted_attestation: false }))).warnings).toEqual([
    expect.stringContaining('not backed'),
  ]);
  expect((await ok(put({ use_metadata_service: true }))).warnings).toEqual([
    expect.stringContaining('FIDO_MDS_SOURCE is not'),
  ]);
  const bare = Buffer.from(derOf(root)).toString('base64');
  const { config, warnings } = await ok(
    put({ attestation_roots: [bare, root.cert.replaceAll('\n', '\r\n')] }),
  );
  expect([config.attestation_roots, warnings]).toEqual([[root.cert, root.cert], []]);
  expect(await put({ attestation_roots: [] })).toBeRefused(
    400,
    'invalid_request',
    /needs attestation_roots/,
  );
  for (const bad of ['nonsense', root.cert + leaf.cert, root.key]) {
    expect(await put({ attestation_roots: [bad] })).toBeRefused(
      400,
      'invalid_request',
      /one X\.509 certificate/,
    );
  }
});
