import { beforeAll, describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { instant, TestApp, WRITE } from '#test/test-app';
import { BAD_TWISTS } from '#test/twists';
import { race, tally } from '#test/waiting';

const FAILED = 'passkey_registration_failed';

let app;
beforeAll(async () => (app = await TestApp.create()));

test('a passkey is registered, listed, renamed and removed', async () => {
  const [session, passkey] = [await app.signIn(), new Authenticator()];
  const { credential, already_registered } = await ok(
    session.register(passkey, {}, { nickname: 'Laptop' }),
  );
  expect(already_registered).toBe(false);
  expect(credential).toEqual({
    credential_id: passkey.id,
    nickname: 'Laptop',
    transports: ['internal', 'hybrid'],
    backup_state: true,
    created_at: expect.closeTo(Date.now() / 1000, -2),
    last_used_at: credential.created_at,
    aaguid: passkey.aaguid,
    authenticator_name: '',
    attestation_trusted: false,
  });
  expect(await session.passkeys()).toEqual([credential]);
  expect((await ok(app.manage('GET', `users/${session.userId}/passkeys`))).credentials).toEqual([
    credential,
  ]);

  const path = `me/passkeys/${passkey.id}`;
  for (const nickname of ['Work', '']) {
    expect((await session.call('PATCH', path, { nickname })).status).toBe(204);
    expect(await session.passkeys()).toEqual([{ ...credential, nickname }]);
  }
  const second = await app.signIn(session.userId);
  expect((await second.call('DELETE', path)).status).toBe(204);
  expect((await second.call('DELETE', path)).status).toBe(204);
  expect(await session.passkeys()).toEqual([]);
  expect(await session.call('PATCH', path, { nickname: 'x' })).toBeRefused(404, 'not_found');
  expect((await second.refresh()).scope).toBe(WRITE);
});

test('the options offer five algorithms, exclude held passkeys and keep one user handle', async () => {
  const { userId, passkey } = await app.enrol();
  const begun = await ok((await app.signIn(userId)).beginRegistration({ display_name: 'Ada L' }));
  expect(begun.expires_at).toBeCloseTo(Date.now() / 1000 + 300, -1);
  expect(begun.public_key.pubKeyCredParams.map(({ alg }) => alg)).toEqual([-7, -8, -257, -35, -36]);
  expect(begun.public_key).toMatchObject({
    user: { id: passkey.userHandle, name: 'ada', displayName: 'Ada L' },
    excludeCredentials: [
      { id: passkey.id, type: 'public-key', transports: ['internal', 'hybrid'] },
    ],
  });
});

test.each(BAD_TWISTS)('%s is refused, and spends nothing', async (_name, twist) => {
  const [session, passkey] = [await app.signIn(), new Authenticator()];
  const { public_key, registration_token } = await ok(session.beginRegistration());
  const finish = (attestation) => session.finishRegistration({ registration_token, attestation });
  const answer = await finish(passkey.create(public_key, twist));
  expect(answer).toBeRefused(400, FAILED);
  expect(answer.body.message).not.toContain(public_key.challenge);
  expect((await ok(finish(passkey.create(public_key)))).already_registered).toBe(false);
});

test.each(['Ed448', 'RS1', 'RS256_1024'])('a key of type %s is refused', async (algorithm) => {
  const answer = await (await app.signIn()).register(new Authenticator({ algorithm }));
  expect(answer).toBeRefused(400, FAILED, /key/);
});

test.each([
  ['another id', (given) => (given.id = given.rawId = 'AAAA')],
  ['no response', (given) => delete given.response],
  [
    'cut CBOR',
    ({ response }) => (response.attestationObject = response.attestationObject.slice(0, 80)),
  ],
  ['client data that is no object', ({ response }) => (response.clientDataJSON = 'bnVsbA')],
])('an attestation with %s is refused', async (_name, damage) => {
  const session = await app.signIn();
  const body = await session.prepareRegistration(new Authenticator());
  damage(body.attestation);
  expect(await session.finishRegistration(body)).toBeRefused(400, FAILED);
});

test('an android-key statement must be signed by the credential', async () => {
  const session = await app.signIn();
  const register = (wrongKey) =>
    session.register(new Authenticator(), { format: 'android-key', wrongKey });
  expect(await register(true)).toBeRefused(400, FAILED, /signature/);
  expect((await register(false)).status).toBe(200);
});

test('a registration token works only in the session that began it', async () => {
  const session = await app.signIn();
  const body = await session.prepareRegistration(new Authenticator());
  for (const other of [await app.signIn(), await app.signIn(session.userId)]) {
    expect(await other.finishRegistration(body)).toBeRefused(400, FAILED, /another session/);
  }
});

test('a credential id cannot be taken from its owner, nor given a new key', async () => {
  const { passkey, userId } = await app.enrol();
  for (const session of [await app.signIn(), await app.signIn(userId)]) {
    const answer = await session.register(new Authenticator({ id: passkey.id }));
    expect(answer).toBeRefused(400, FAILED, /already registered/);
    expect((await session.refresh()).scope).toBe(WRITE);
  }
  expect((await app.signInWithPasskey(passkey)).userId).toBe(userId);
});

test("nobody renames or removes another user's passkey", async () => {
  const [{ passkey, session }, stranger] = [await app.enrol(), await app.signIn()];
  const path = `me/passkeys/${passkey.id}`;
  expect(await stranger.call('PATCH', path, { nickname: 'mine' })).toBeRefused(404, 'not_found');
  await ok(stranger.call('DELETE', path));
  expect(await session.passkeys()).toMatchObject([{ nickname: '' }]);
  await app.signInWithPasskey(passkey);
});

test('a repeated finish says already_registered, also in a race', async () => {
  const session = await app.signIn();
  const body = await session.prepareRegistration(new Authenticator());
  const answers = await race(10, () => ok(session.finishRegistration(body)));
  expect(answers.filter(({ already_registered }) => !already_registered)).toHaveLength(1);
  expect(await session.passkeys()).toHaveLength(1);
});

test('a user has at most 20 passkeys, however many tabs try', async () => {
  const userId = await app.createUser();
  const sessions = await race(22, () => app.signIn(userId));
  const bodies = await race(22, (n) => sessions[n].prepareRegistration(new Authenticator()));
  const answers = await race(22, (n) => sessions[n].finishRegistration(bodies[n]));
  expect(tally(answers)).toEqual({ 200: 20, [FAILED]: 2 });
  expect(await (await app.signIn(userId)).beginRegistration()).toBeRefused(
    400,
    FAILED,
    /at most 20/,
  );
});

describe(WRITE, () => {
  test('without it, a token neither adds nor removes a passkey', async () => {
    const { userId, passkey } = await app.enrol();
    const body = await (await app.signIn(userId)).prepareRegistration(new Authenticator());
    const session = await app.signIn(userId, ['other']);
    expect(await session.beginRegistration()).toBeRefused(403, 'insufficient_scope');
    expect(await session.finishRegistration(body)).toBeRefused(403, 'insufficient_scope');
    expect(await session.call('DELETE', `me/passkeys/${passkey.id}`)).toBeRefused(
      403,
      'insufficient_scope',
    );
  });

  test.each(['login', 'single-use', 'session-bound', 'profile-bound'])(
    'granted as %s, it buys exactly one of several racing registrations',
    async (mode) => {
      const grant_mode = mode === 'login' ? 'single-use' : mode;
      const own = await TestApp.create({ entries: [instant(WRITE, { grant_mode })] });
      const session = await own.signIn(undefined, mode === 'login' ? [WRITE] : []);
      if (mode !== 'login') await session.stepUp(WRITE);
      const bodies = await race(8, () => session.prepareRegistration(new Authenticator()));
      const answers = await race(8, (n) => session.finishRegistration(bodies[n]));
      expect(tally(answers)).toEqual({ 200: 1, insufficient_scope: 7 });

      const [{ credential_id }] = await session.passkeys();
      const removal = await session.call('DELETE', `me/passkeys/${credential_id}`);
      expect(removal).toBeRefused(403, 'insufficient_scope');
      expect((await session.refresh()).scope).toBe('');
      await session.stepUp(WRITE);
      expect((await session.register(new Authenticator())).status).toBe(200);
    },
  );

  test('a new grant does not revive a used registration token', async () => {
    const own = await TestApp.create({ entries: [instant(WRITE)] });
    const [session, passkey] = [await own.signIn(), new Authenticator()];
    const body = await session.prepareRegistration(passkey);
    await ok(session.finishRegistration(body));
    await session.stepUp(WRITE);
    await ok(session.call('DELETE', `me/passkeys/${passkey.id}`));
    expect(await session.finishRegistration(body)).toBeRefused(400, FAILED, /has been used/);
  });
});
