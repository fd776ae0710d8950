/* global keyloom, PublicKeyCredential */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { describeWith } from '#test/describe-with';
import { ok } from '#test/http';
import { newFolder, runKeyloom } from '#test/launch';
import { legacyPasskey } from '#test/legacy-passkey';
import { run, useSdkSite } from '#test/sdk-page';
import { eventually } from '#test/waiting';

// A signal takes effect a moment after its promise, so the tests also ask which ones were sent.
const before = `
  globalThis.signalled = [];
  for (const name of ['signalAllAcceptedCredentials', 'signalUnknownCredential', 'signalCurrentUserDetails']) {
    const signal = PublicKeyCredential[name].bind(PublicKeyCredential);
    PublicKeyCredential[name] = (options) => {
      signalled.push([name, options.userId ?? options.credentialId]);
      return signal(options);
    };
  }`;
const handleOf = (userId) => Buffer.from(userId).toString('base64url');

describeWith(['chromium'], "the SDK's signals", () => {
  const site = useSdkSite();

  /** An imported user whose device holds a passkey that the import did not bring. */
  async function setUp() {
    const given = await site.open({ before });
    const userId = await given.app.createUser();
    const [imported, skipped] = [
      legacyPasskey({ handle: 'old-7' }),
      legacyPasskey({ handle: 'old-7' }),
    ];
    await ok(given.app.manage('POST', `users/${userId}/passkeys`, imported.record));
    await given.authenticator.hold(skipped.passkey);
    return { ...given, userId, imported: imported.passkey };
  }

  test("leave another system's passkey on the device, at a sign-in and at a removal", async () => {
    const { app, page, authenticator, userId, imported, signIn } = await setUp();
    await app.configure('protection', { level: 'compatible' });
    await signIn(userId);
    await run(page, (id) => keyloom.passkeys.remove(id), imported.id);
    const ownList = ['signalAllAcceptedCredentials', handleOf(userId)];
    expect(await page.evaluate('signalled')).toEqual([ownList, ownList]);
    expect(await authenticator.credentials()).toHaveLength(1);
  });

  test('do so too when the server lists the imported handle, as release 0.2.0 does', async () => {
    const { page, authenticator, userId, imported, signIn } = await setUp();
    const list = {
      rpId: 'localhost',
      userId: imported.userHandle,
      allAcceptedCredentialIds: [imported.id],
    };
    await page.route('**/me/passkeys/signals', async (route) =>
      route.fulfill({ response: await route.fetch(), json: { all_accepted_credentials: [list] } }),
    );
    await signIn(userId);
    expect([await page.evaluate('signalled'), (await authenticator.credentials()).length]).toEqual([
      [],
      1,
    ]);

    // The list that the SDK held back would have deleted it.
    await page.evaluate(
      (options) => PublicKeyCredential.signalAllAcceptedCredentials(options),
      list,
    );
    await eventually(async () => expect(await authenticator.credentials()).toEqual([]));
  });

  test('leave the passkeys of a user who was imported from another Keyloom', async () => {
    const { app, page, authenticator, signIn } = await site.open({ before });
    const id = 'usr_01k5w3e8v2f68br21yf9n9dx6h';
    const file = join(newFolder(), 'users.ndjson');
    writeFileSync(file, JSON.stringify({ id, external_id: '7' }));
    expect(await runKeyloom(['import', '--app', app.id, file], app.target.env)).toMatchObject({
      status: 0,
    });
    await authenticator.hold(Object.assign(new Authenticator(), { userHandle: handleOf(id) }));
    await signIn(id);
    expect([await page.evaluate('signalled'), (await authenticator.credentials()).length]).toEqual([
      [],
      1,
    ]);
  });

  test('can be switched off', async () => {
    const { page, authenticator, enrol } = await site.open({ before, options: { signals: false } });
    await enrol();
    await run(page, async () => {
      await keyloom.passkeys.relabel({ username: 'ada' });
      await keyloom.passkeys.remove((await keyloom.passkeys.list())[0].credential_id);
    });
    expect([await page.evaluate('signalled'), (await authenticator.credentials()).length]).toEqual([
      [],
      1,
    ]);
  });
});
