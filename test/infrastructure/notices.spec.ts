import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { newId } from '#libs/contracts';
import { activityOf } from '#test/activity';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok, send } from '#test/http';
import { createDatabase, freePort, launch, newFolder, newSecrets, runKeyloom } from '#test/launch';
import { startOnLoopback } from '#test/loopback-program';
import { makeNoticesDue, noticesSettled, openNoticeInbox, tokenOf } from '#test/notices';
import { publishedEvents } from '#test/storage';
import { email, TestApp } from '#test/test-app';
import { eventually } from '#test/waiting';

let keyloom;
beforeAll(async () => {
  keyloom = await launch(['start'], { ...newSecrets(), DATABASE_URL: await createDatabase() });
});
afterAll(() => keyloom.stop());

const newApp = () => TestApp.create({ target: keyloom.target });
const inspect = (app, url) => ok(app.front('POST', 'notices/inspect', { token: tokenOf({ url }) }));

describeWith(['mailpit'], 'a notice through Mailpit', () => {
  test('waits for the mail server to start, and arrives in two parts with a link that works', async () => {
    await using cleanup = new AsyncDisposableStack();
    const [app, httpPort, smtpPort] = [await newApp(), await freePort(), await freePort()];
    await openNoticeInbox(app);
    const smtp_url = `smtp://127.0.0.1:${smtpPort}`;
    await app.configure('delivery', { email: { smtp_url, from: 'Bank <security@bank.example>' } });
    const address = email();
    const session = await app.signIn(await app.createUser({ identifiers: [address] }));
    const nickname = '<a href="//evil.example">key</a>';
    await ok(session.register(new Authenticator(), undefined, { nickname }));
    await activityOf(app, session.userId, 'user.notice.failed', 1);

    const args = [
      ...['--disable-version-check', '--smtp-disable-rdns'],
      ...['--listen', `127.0.0.1:${httpPort}`, '--smtp', `127.0.0.1:${smtpPort}`],
      ...['--database', join(newFolder(), 'mail.db')],
    ];
    cleanup.adopt(await startOnLoopback('mailpit', args, [httpPort, smtpPort]), (it) => it.stop());
    await makeNoticesDue(app);
    const latest = `http://127.0.0.1:${httpPort}/api/v1/message/latest`;
    const mail = await eventually(() => ok(send('GET', latest)));
    expect(mail.To).toMatchObject([{ Address: address.value }]);
    const [url] = /https:\S+not-me#\S+/.exec(mail.Text);
    expect([...mail.HTML.matchAll(/<a [^>]*href="([^"]*)"/g)].map(([, href]) => href)).toContain(
      url,
    );
    expect(mail.Text + mail.HTML).not.toContain('evil.example');
    expect(await inspect(app, url)).toMatchObject({ events: [{ passkey: { nickname } }] });
    await activityOf(app, session.userId, 'user.notice.delivered', 1);
  });
});

test('a notice that waits through a rotation of the root key arrives with a link that works', async () => {
  const app = await newApp();
  const inbox = await openNoticeInbox(app, { respond: () => ({ status: 503 }) });
  const { userId } = await app.enrol();
  const before = await inbox.notice();
  expect(await runKeyloom(['rotate-root-key', '--yes'], keyloom.target.env)).toMatchObject({
    status: 0,
  });
  inbox.respond = () => {};
  await makeNoticesDue(app);
  await activityOf(app, userId, 'user.notice.delivered', 1);
  const { url } = inbox.notices().at(-1);
  expect(url).not.toBe(before.url);
  expect(await inspect(app, url)).toMatchObject({ status: 'open', removes_passkeys: 1 });
});

test('after-restore sends no notice of what it repeats', async () => {
  const app = await newApp();
  const [locked, revoked] = [await app.enrol(), await app.enrol()];
  const inbox = await openNoticeInbox(app);
  const [template] = await publishedEvents(app, 'user.created');
  const lost = ({ userId }, type, data) =>
    JSON.stringify({
      ...{ ...template, id: newId('evt'), type, subject: `user/${userId}`, streamversion: 9 },
      ...{ time: new Date().toISOString(), data: { user_id: userId, generation: 1, ...data } },
    });
  const saved = [
    lost(locked, 'user.locked_down', { removed_passkeys: 'all' }),
    lost(revoked, 'user.access.revoked', { session_id: '' }),
  ].join('\n');

  const args = ['after-restore', '--yes', '--from', '-'];
  expect(await runKeyloom(args, keyloom.target.env, saved)).toMatchObject({ status: 0 });
  await activityOf(app, locked.userId, 'user.locked_down', 1);
  for (const { userId } of [locked, revoked])
    await activityOf(app, userId, 'user.passkey.deleted', 1);
  await noticesSettled(app);
  expect(inbox.requests).toEqual([]);
});
