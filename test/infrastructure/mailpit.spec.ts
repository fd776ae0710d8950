import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { issueLoopbackCertificate } from '#test/certificates';
import { describeWith } from '#test/describe-with';
import { ok, send } from '#test/http';
import { createDatabase, launch, newFolder, newSecrets } from '#test/launch';
import { logSoFar } from '#test/log';
import { startMailpit } from '#test/mailpit';
import { readMetric } from '#test/metrics';
import { email, TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

const PIXEL =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';

describeWith(['mailpit'], 'codes through Mailpit', () => {
  let mailpit, keyloom, api, smtpPort;
  const setChaos = (body) => ok(send('PUT', `${api}/chaos`, { body }));
  const counted = (outcome) =>
    readMetric(
      keyloom.target,
      `keyloom_code_deliveries_total{channel="email",outcome="${outcome}"}`,
    );

  beforeAll(async () => {
    const folder = newFolder();
    const file = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
    const { key, cert } = await issueLoopbackCertificate();
    const certFile = file('cert.pem', cert);
    mailpit = await startMailpit([
      ...['--enable-chaos', '--smtp-auth-file', file('users', 'me:hunter2')],
      ...['--smtp-tls-cert', certFile, '--smtp-tls-key', file('key.pem', key)],
      ...['--smtp-require-starttls', '--smtp-allowed-recipients', '@example\\.com$'],
    ]);
    ({ api, smtpPort } = mailpit);
    keyloom = await launch(['start'], {
      ...newSecrets(),
      DATABASE_URL: await createDatabase(),
      NODE_EXTRA_CA_CERTS: certFile,
    });
  }, 120_000);
  afterAll(() => Promise.all([keyloom?.stop(), mailpit?.stop()]));
  beforeEach(() => setChaos({}));

  async function setUp({ user = email(), credentials = 'me:hunter2@' } = {}) {
    const app = await TestApp.create({ target: keyloom.target });
    const smtp_url = `smtp://${credentials}localhost:${smtpPort}`;
    await app.configure('delivery', { email: { smtp_url, from: 'Bank <login@bank.example>' } });
    await ok(
      app.manage('POST', 'config/login/otp', { channel_type: 'email', allow_signup: false }),
    );
    await app.createUser({ identifiers: [user] });
    return { app, user };
  }

  test('a code arrives over STARTTLS with a password, after a greeting with a domain name', async () => {
    const { app, user } = await setUp();
    const { check } = await app.startCode({ identifier: user });
    const raw = await eventually(() => ok(send('GET', `${api}/message/latest/raw`)));
    expect(raw).toMatch(/^Received: from [a-z][\w-]*(\.[\w-]+)+ /im);
    await ok(check(/Your code is (\d{6})/.exec(raw)[1]));
    await eventually(async () => expect(await counted('sent')).toBe(1));
  });

  test("a mail has a plain and an HTML part, in the reader's language and with the logo inside", async () => {
    const { app, user } = await setUp();
    await app.configure('pages', {
      url: 'https://id.example.com',
      logo: `data:image/png;base64,${PIXEL}`,
    });
    await ok(app.front('POST', 'otp', { identifier: user }, { 'accept-language': 'ja' }));
    const { Text, HTML, Inline, Attachments } = await mailpit.read(user.value, 'Test');
    const [, code] = /^確認コード：(\d{6})/.exec(Text);
    expect(HTML).toMatch(new RegExp(`<html lang="ja"[^]*>${code}<`));
    expect([Inline, Attachments]).toMatchObject([[{ ContentType: 'image/png' }], []]);
    expect(HTML.match(/(?:src|href)="[^"]*"/g)).toEqual([`src="cid:${Inline[0].ContentID}"`]);
  });

  const always = (ErrorCode) => ({ ErrorCode, Probability: 100 });
  test.each([
    ['the sender', { chaos: { Sender: always(550) } }, 'failed', /550 to MAIL FROM.*email\.from/],
    ['everyone for now', { chaos: { Recipient: always(451) } }, 'failed', /451 to RCPT TO.*busy/],
    ['the password', { chaos: { Authentication: always(535) } }, 'failed', /535 to AUTH.*password/],
    ['a client without a password', { credentials: '' }, 'failed', /530 5\.7\.0.*password/],
    ['one recipient', { user: email('ada@example.org') }, 'refused', /550 5\.1\.0 to RCPT TO/],
  ])('when it refuses %s, only the operator learns of it', async (_, given, outcome, reason) => {
    const { app, user } = await setUp(given);
    await setChaos(given.chaos ?? {});
    const before = await counted(outcome);
    for (const identifier of [user, email()]) {
      expect((await app.front('POST', 'otp', { identifier })).status).toBe(204);
    }
    await eventually(async () => expect(await counted(outcome)).toBe(before + 1));
    const log = await logSoFar(keyloom);
    const lines = log.filter((line) => line.includes(app.id) && line.includes('code delivery'));
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { level: outcome === 'failed' ? 'warn' : 'info', msg: expect.stringMatching(reason) },
    ]);
    expect(log.join()).not.toMatch(new RegExp(`${user.value}|hunter2`));
  });
});
