import { beforeAll, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { TestApp, TRANSFER } from '#test/test-app';
import { race, tally } from '#test/waiting';

let app;
beforeAll(async () => (app = await TestApp.create()));

const recode = (encode) => (credential) => {
  for (const part of [credential, credential.response]) {
    for (const [name, value] of Object.entries(part)) {
      const isBinary = typeof value === 'string' && name !== 'type';
      if (isBinary) part[name] = encode(Buffer.from(value, 'base64url').toString('base64'));
    }
  }
};

test.each([
  ['standard base64', recode((base64) => base64)],
  ['padded base64url', recode((base64) => base64.replaceAll('+', '-').replaceAll('/', '_'))],
  ['base64 in lines', recode((base64) => `${base64.replace(/.{76}/g, '$&\n')}\n`)],
  ['no rawId', (given) => delete given.rawId],
  ['no id', (given) => delete given.id],
  ['no type', (given) => delete given.type],
  ['no extension results', (given) => delete given.clientExtensionResults],
  [
    'nulls',
    (given) =>
      Object.assign(given, { clientExtensionResults: null, authenticatorAttachment: null }),
  ],
  [
    'null transports and user handle',
    ({ response }) => Object.assign(response, { transports: null, userHandle: null }),
  ],
  ['an empty user handle', ({ response }) => (response.userHandle = '')],
  [
    'neither transports nor user handle',
    ({ response }) => delete response.transports && delete response.userHandle,
  ],
  [
    'fields of its own',
    (given) => Object.assign(given.response, { publicKey: null, publicKeyAlgorithm: -7 }),
  ],
])('a client that sends %s registers and signs in', async (_name, respell) => {
  const [session, passkey] = [await app.signIn(), new Authenticator()];
  const registration = await session.prepareRegistration(passkey);
  respell(registration.attestation);
  expect((await ok(session.finishRegistration(registration))).credential.credential_id).toBe(
    passkey.id,
  );
  const login = await app.prepareLogin(passkey);
  respell(login.assertion);
  expect((await app.finishLogin(login)).status).toBe(200);
});

test('client data may omit crossOrigin and carry members of its own', async () => {
  const twist = { clientData: { crossOrigin: undefined, other_keys_can_be_added_here: 'x' } };
  const passkey = new Authenticator();
  await ok((await app.signIn()).register(passkey, twist));
  expect((await app.tryPasskey(passkey, twist)).status).toBe(200);
});

test('a synced passkey whose counter stays 0 signs in from many tabs at once', async () => {
  const { passkey } = await app.enrol();
  expect(tally(await race(25, () => app.tryPasskey(passkey)))).toEqual({ 200: 25 });
});

test('transports not yet invented are kept and offered back', async () => {
  const session = await app.signIn();
  await ok(
    session.register(new Authenticator(), { transports: ['usb', 'telepathy', 'usb', 7, null] }),
  );
  const options = (await ok(session.requestStepUp())).public_key_credential_request_options;
  expect(options.allowCredentials[0].transports).toEqual(['usb', 'telepathy']);
});

test('a credential id of 1,023 bytes works everywhere, and a longer one is refused by name', async () => {
  const { passkey, userId } = await app.enrol({ idBytes: 1023 });
  const session = await app.signInWithPasskey(passkey);
  expect((await session.stepUp(TRANSFER, passkey)).scope).toBe(TRANSFER);
  await ok(session.call('PATCH', `me/passkeys/${passkey.id}`, { nickname: 'long' }));
  const writer = await app.signIn(userId);
  await ok(writer.call('DELETE', `me/passkeys/${passkey.id}`));
  expect(await session.passkeys()).toEqual([]);
  const answer = await writer.register(new Authenticator({ idBytes: 1024 }));
  expect(answer).toBeRefused(400, 'passkey_registration_failed', /1023 bytes/);
});

test("backup flags may change over a credential's life", async () => {
  const [session, passkey] = [await app.signIn(), new Authenticator()];
  await ok(session.register(passkey, { be: false }));
  for (const flags of [
    { be: true, bs: true },
    { be: true, bs: false },
    { be: false, bs: false },
  ]) {
    await app.signInWithPasskey(passkey, flags);
    expect(await session.passkeys()).toMatchObject([{ backup_state: flags.bs }]);
  }
});

test.each([
  '🔑'.repeat(128),
  'مفتاح\u202e 鍵 e\u0301',
  'a\0b\ud800\r\n',
  `<script>"'; DROP TABLE x; --`,
])('the name %j comes back unchanged', async (name) => {
  const session = await app.signIn();
  const names = { username: name, display_name: name, nickname: name };
  expect((await ok(session.beginRegistration(names))).public_key.user).toMatchObject({
    name,
    displayName: name,
  });
  await ok(session.register(new Authenticator(), {}, names));
  expect(await session.passkeys()).toMatchObject([{ nickname: name }]);
});

test('a nickname of 129 characters is refused, naming the limit', async () => {
  const answer = await (await app.signIn()).beginRegistration({ nickname: '🔑'.repeat(129) });
  expect(answer).toBeRefused(400, 'bad_request', /nickname must be at most 128/);
});
