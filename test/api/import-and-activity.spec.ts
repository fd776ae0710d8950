import { beforeAll, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { legacyPasskey } from '#test/legacy-passkey';
import { subscribe } from '#test/receiver';
import { TestApp, TRANSFER } from '#test/test-app';
import { eventually, race } from '#test/waiting';

let app;
beforeAll(async () => (app = await TestApp.create()));

const importFor = (userId, record) => app.manage('POST', `users/${userId}/passkeys`, record);

test.each(['base64url', 'base64'])(
  'a passkey imported in %s keeps its handle and counter, and sends no webhook',
  async (encoding) => {
    const hook = await subscribe(app, ['user.passkey.registered']);
    const [userId, { passkey, record }] = [await app.createUser(), legacyPasskey({ encoding })];
    const body = { ...record, sign_count: 7, transports: ['usb'], nickname: 'Old key' };
    const answer = await importFor(userId, body);
    expect([answer.status, answer.body.credential]).toMatchObject([
      201,
      {
        credential_id: passkey.id,
        nickname: 'Old key',
        transports: ['usb'],
        attestation_trusted: false,
      },
    ]);
    expect(await ok(importFor(userId, body))).toEqual(answer.body);

    expect(await app.tryPasskey(passkey, { signCount: 7 })).toBeRefused(401, 'unauthorized');
    expect((await app.signInWithPasskey(passkey, { signCount: 8 })).claims).toMatchObject({
      sub: userId,
      has_passkey: true,
    });
    passkey.userHandle = Buffer.from(userId).toString('base64url');
    expect(await app.tryPasskey(passkey, { signCount: 9 })).toBeRefused(401, 'unauthorized');

    const fresh = new Authenticator();
    await ok((await app.signIn(userId)).register(fresh));
    await hook.settledAs(['succeeded']);
    expect(hook.events()).toMatchObject([{ payload: { credential: { credential_id: fresh.id } } }]);
    await ok(hook.manage('DELETE'));
  },
);

async function importWithoutHandle() {
  const [userId, { passkey, record }] = [await app.createUser(), legacyPasskey()];
  await ok(importFor(userId, { ...record, user_handle: undefined, sign_count: 1 }));
  const claiming = (text) =>
    Object.assign(Object.create(passkey), { userHandle: Buffer.from(text).toString('base64url') });
  return { userId, passkey, claiming };
}

test('a handle that was left out is learned from the first assertion that verifies, and then binds', async () => {
  const { userId, passkey, claiming } = await importWithoutHandle();
  const session = await app.signIn(userId);
  const signalled = async () =>
    (await ok(session.call('GET', 'me/passkeys/signals'))).all_accepted_credentials;
  const own = { userId: claiming(userId).userHandle, allAcceptedCredentialIds: [passkey.id] };

  for (const [impostor, twist] of [
    [claiming('forged'), { wrongKey: true, signCount: 2 }],
    [claiming('replayed'), { signCount: 1 }],
    [claiming('x'.repeat(65)), { signCount: 2 }],
  ]) {
    expect(await app.tryPasskey(impostor, twist)).toBeRefused(401, 'unauthorized');
  }
  await app.signInWithPasskey(claiming(''), { signCount: 2 });
  expect(await signalled()).toMatchObject([own]);

  expect((await app.signInWithPasskey(passkey, { signCount: 3 })).userId).toBe(userId);
  // The old system may hold other passkeys under its handle, which a list would delete.
  expect(await signalled()).toMatchObject([own]);
  expect((await ok(session.call('GET', 'me/passkeys/signals'))).user_handles).toMatchObject([
    { userId: own.userId },
    { userId: passkey.userHandle },
  ]);
  // Enough sign-ins for the stream to be read from a snapshot.
  for (let signCount = 4; signCount < 15; signCount++)
    await ok(app.tryPasskey(passkey, { signCount }));
  for (const handle of ['another', userId]) {
    expect(await app.tryPasskey(claiming(handle), { signCount: 20 })).toBeRefused(
      401,
      'unauthorized',
    );
  }
});

test('of first assertions that race with different handles, one binds', async () => {
  const [userId, { passkey, record }] = [await app.createUser(), legacyPasskey()];
  await ok(importFor(userId, { ...record, user_handle: undefined }));
  const rivals = ['AQ', 'Ag', 'Aw', 'BA'].map((userHandle) =>
    Object.assign(Object.create(passkey), { userHandle }),
  );
  const statuses = () => race(4, async (n) => (await app.tryPasskey(rivals[n])).status);
  const first = await statuses();
  expect(first.toSorted()).toEqual([200, 401, 401, 401]);
  expect(await statuses()).toEqual(first);
});

test('an import is refused with the reason', async () => {
  const [userId, { record }] = [await app.createUser(), legacyPasskey()];
  const offCurve = Buffer.from(record.public_key, 'base64url').fill(1, 45);
  const refusals = [
    [{ public_key: 'AAAA' }, /public_key must be a COSE key/],
    [{ public_key: legacyPasskey({ algorithm: 'Ed448' }).record.public_key }, /public_key/],
    [{ user_handle: 'A'.repeat(88) }, /user_handle must be at most 64 bytes/],
    [{ public_key: offCurve.toString('base64url') }, /public_key must be a COSE key/],
    [{ credential_id: 'not base64!' }, /credential_id must be base64url/],
    [{ sign_count: -1 }, /sign_count/],
    [{ rp_id: 'example.org' }, /rp_id is not this app's/],
    [{ counter: 1 }, /counter is not a known field/],
  ];
  for (const [changes, reason] of refusals) {
    expect(await importFor(userId, { ...record, ...changes })).toBeRefused(
      400,
      'invalid_request',
      reason,
    );
  }
  await ok(importFor(userId, record));
  expect(await importFor(await app.createUser(), record)).toBeRefused(409, 'conflict');
  expect(
    await importFor(userId, { ...record, public_key: legacyPasskey().record.public_key }),
  ).toBeRefused(409, 'conflict');
});

test("a user's activity is listed newest first, page by page, and outlasts them", async () => {
  const { userId, session, passkey } = await app.enrol();
  await app.tryPasskey(passkey, { wrongKey: true });
  await session.stepUp(TRANSFER, passkey);
  const read = (query = '') => ok(app.manage('GET', `users/${userId}/activity${query}`));
  const kinds = [
    'stepup.granted',
    'passkey.used',
    'passkey.assertion_failed',
    'passkey.registered',
    'session.created',
    'identifier.created',
    'created',
  ];
  await eventually(async () =>
    expect((await read()).events.map(({ type }) => type)).toEqual(
      kinds.map((kind) => `user.${kind}`),
    ),
  );
  const { events, next_cursor } = await read('?limit=3');
  expect(events[2]).toEqual({
    id: next_cursor,
    type: 'user.passkey.assertion_failed',
    created_at: expect.any(String),
    actor: null,
    payload: expect.objectContaining({ reason: 'invalid_assertion' }),
  });
  expect((await read(`?cursor=${next_cursor}`)).events).toHaveLength(4);
  expect(await (await TestApp.bare()).manage('GET', `users/${userId}/activity`)).toBeRefused(
    404,
    'not_found',
  );
  await ok(app.manage('DELETE', `users/${userId}`));
  await eventually(async () => expect((await read()).events).toHaveLength(10));
});
