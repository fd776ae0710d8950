import { describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { email, entry, OTHER_RP, step, TestApp, TRANSFER, WRITE } from '#test/test-app';

const BY_EMAIL = {
  identifier_types: ['email_address'],
  steps: [step('verify_email')],
  grant_mode: 'session-bound',
};
const remove = (session, passkey) => session.call('DELETE', `me/passkeys/${passkey.id}`);

async function setUp(entries = [entry(WRITE, BY_EMAIL)]) {
  const app = await TestApp.create({ level: 'strict', entries });
  const [inbox, address, passkey] = [await app.openInbox(), email(), new Authenticator()];
  await ok(
    app.manage('POST', 'config/login/otp', { channel_type: 'email', granted_scopes: [WRITE] }),
  );
  const userId = await app.createUser({ identifiers: [address] });
  const enrol = async () => ok((await app.signIn(userId)).register(passkey));
  const removeAsSupport = () => ok(app.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
  return { app, inbox, address, userId, passkey, enrol, removeAsSupport };
}

async function expectPowerless(session) {
  expect(await session.beginRegistration()).toBeRefused(403, 'insufficient_scope');
  expect((await session.refresh()).scope).toBe('');
  expect(await session.beginRegistration()).toBeRefused(403, 'insufficient_scope');
}

/** Each makes a proof, and returns what later turns it into a session. */
const WEAK_PROOFS = {
  'a password session': async ({ app, userId }) => {
    const session = await app.signIn(userId);
    return () => session;
  },
  'an unused login token': async ({ app, userId }) => {
    const token = await app.loginToken(userId, { granted_scopes: [WRITE] });
    return () => app.finalize(token);
  },
  'an unused login by code': async ({ app, inbox, address }) => {
    const { check } = await app.startCode({ identifier: address });
    const { challenge_token } = await ok(check(inbox.last().code));
    return () => app.finalize(challenge_token);
  },
  'a step-up by code': async ({ app, inbox, userId }) => {
    const session = await app.signIn(userId, []);
    await session.refresh(await session.approveByCode(WRITE, inbox));
    return () => session;
  },
  'an uncollected step-up by code': async ({ app, inbox, userId }) => {
    const session = await app.signIn(userId, []);
    const approval = await session.approveByCode(WRITE, inbox);
    return () => session.refresh(approval).then(() => session);
  },
};

describe.each(Object.entries(WEAK_PROOFS))('%s that was too weak', (_name, prove) => {
  test.each(
    Object.entries({
      'support removes the last passkey': ({ removeAsSupport }) => removeAsSupport(),
      'the app becomes compatible': ({ app }) =>
        app.configure('protection', { level: 'compatible' }),
      'rp_id changes': ({ app }) => app.setPasskeySettings(OTHER_RP),
    }),
  )('stays so when %s, and a new one counts', async (_change, change) => {
    const given = await setUp();
    await given.enrol();
    const use = await prove(given);
    await change(given);
    await expectPowerless(await use());
    expect((await (await (await prove(given))()).register(new Authenticator())).status).toBe(200);
  });
});

test.each(Object.entries(WEAK_PROOFS))(
  '%s from before the first passkey does not wake up when that passkey is removed',
  async (_name, prove) => {
    const given = await setUp();
    expect((await (await prove(given))()).claims.scope).toBe(WRITE);
    const use = await prove(given);
    await given.enrol();
    await given.removeAsSupport();
    await expectPowerless(await use());
  },
);

test('a fallback code that is entered once there is a passkey is refused, and not kept for later', async () => {
  const { app, inbox, userId, enrol } = await setUp([entry(TRANSFER), entry(TRANSFER, BY_EMAIL)]);
  const { challenge_token } = await ok((await app.signIn(userId, [])).requestStepUp());
  const { check } = await app.startCode({ challenge_token });
  await enrol();
  expect(await check(inbox.last().code)).toBeRefused(
    400,
    'invalid_challenge_token',
    /other requirements/,
  );
});

test.each(['strict', 'compatible'])(
  'under %s, an opened recovery link does nothing once it is replaced',
  async (level) => {
    const app = await TestApp.create({ level });
    const { userId, passkey } = await app.enrol();
    const open = async () => app.finalize(await app.loginToken(userId, { recovery: true }));
    const replaced = await open();
    const begun = await replaced.prepareRegistration(new Authenticator());
    const newer = await open();
    expect(await replaced.finishRegistration(begun)).toBeRefused(403, 'insufficient_scope');
    expect(await remove(replaced, passkey)).toBeRefused(403, 'insufficient_scope');
    await ok(remove(newer, passkey));
    await expectPowerless(replaced);
    expect((await newer.register(new Authenticator())).status).toBe(200);
  },
);

describe('while rp_id is wrong', () => {
  test("neither a password nor a passkey that it adds removes the owner's", async () => {
    const app = await TestApp.create({ level: 'strict' });
    const { userId, passkey } = await app.enrol();
    await app.setPasskeySettings(OTHER_RP);
    const [thief, planted] = [await app.signIn(userId), new Authenticator()];
    const expectNoRemoval = async () => {
      for (const answer of [
        await remove(thief, passkey),
        await thief.call('POST', 'me/revoke?target=all'),
      ]) {
        expect(answer).toBeRefused(403, 'insufficient_scope', /another rp_id/);
      }
    };
    await expectNoRemoval();
    await ok(thief.register(planted));
    await thief.stepUp(WRITE, planted);
    await expectNoRemoval();

    await app.setPasskeySettings();
    await expectPowerless(thief);
    const owner = await app.signInWithPasskey(passkey);
    await owner.stepUp(WRITE, passkey);
    await ok(remove(owner, planted));
    expect(await owner.passkeys()).toHaveLength(1);
  });

  test('guard_stranded_passkeys also keeps a password from enrolling, and a code from approving', async () => {
    const { app, userId, enrol } = await setUp([entry(TRANSFER), entry(TRANSFER, BY_EMAIL)]);
    await app.configure('protection', { level: 'strict', guard_stranded_passkeys: true });
    await enrol();
    await app.setPasskeySettings(OTHER_RP);
    const thief = await app.signIn(userId);
    await expectPowerless(thief);
    expect(await thief.requestStepUp()).toBeRefused(400, 'passkey_step_unavailable');
    const owner = await app.finalize(await app.loginToken(userId, { recovery: true }));
    expect((await owner.register(new Authenticator())).status).toBe(200);
  });
});
