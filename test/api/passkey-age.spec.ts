import { expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { legacyPasskey } from '#test/legacy-passkey';
import { entry, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { serverTimeReaches } from '#test/waiting';

const DAY = 86_400;
const FALLBACK = entry(TRANSFER, {
  identifier_types: ['email_address'],
  steps: [step('verify_email')],
});

const entriesFor = (min_passkey_age) => [entry(TRANSFER, { min_passkey_age }), FALLBACK];
const offeredTo = async (session) =>
  (await ok(session.requestStepUp())).public_key_credential_request_options.allowCredentials.map(
    ({ id }) => id,
  );

/** A user with a passkey that another system registered two days ago. */
async function setUp() {
  const app = await TestApp.create({ level: 'strict', entries: entriesFor(DAY) });
  const [userId, { passkey: old, record }] = [await app.createUser(), legacyPasskey()];
  const created_at = Math.floor(Date.now() / 1000) - 2 * DAY;
  await ok(app.manage('POST', `users/${userId}/passkeys`, { ...record, created_at }));
  const addByRecovery = async () => {
    const added = new Authenticator();
    const recovering = await app.finalize(await app.loginToken(userId, { recovery: true }));
    const { credential } = await ok(recovering.register(added));
    return Object.assign(added, { createdAt: credential.created_at });
  };
  return { app, userId, old, addByRecovery, session: await app.signIn(userId) };
}

async function addApprovedBy(session, approver) {
  const added = new Authenticator();
  await session.stepUp(WRITE, approver);
  await ok(session.register(added));
  return added;
}

test('a passkey that a password added must wait, and the next entry is not served', async () => {
  const app = await TestApp.create({ entries: entriesFor(DAY) });
  const session = await app.signIn();
  expect(await session.firstStep(TRANSFER)).toBe('verify_email');
  const { credential } = await ok(session.register(new Authenticator()));

  const answer = await session.requestStepUp();
  expect(answer).toBeRefused(403, 'passkey_too_new');
  expect(answer.body.retry_at).toBe(credential.created_at + DAY);
});

test('it approves from the time in retry_at', async () => {
  const app = await TestApp.create({ entries: entriesFor(2) });
  const { session, passkey } = await app.enrol();
  await serverTimeReaches(app.target, (await session.passkeys())[0].created_at + 2);
  expect((await session.stepUp(TRANSFER, passkey)).scope).toContain(TRANSFER);
});

test('beside an old passkey, one from a recovery is neither offered nor accepted', async () => {
  const { old, session, addByRecovery } = await setUp();
  const young = await addByRecovery();
  expect(await offeredTo(session)).toEqual([old.id]);

  const challenge = await ok(session.requestStepUp());
  const refused = await session.answerStep(challenge, young);
  expect(refused).toBeRefused(403, 'passkey_too_new');
  expect(refused.body.retry_at).toBe(young.createdAt + DAY);
  const { challenge_token } = await ok(session.answerStep(challenge, old));
  expect((await session.refresh(challenge_token)).scope).toContain(TRANSFER);
});

test('a passkey has the age of the one that approved it, and keeps it when that one goes', async () => {
  const { app, userId, old, session } = await setUp();
  const second = await addApprovedBy(session, old);
  const third = await addApprovedBy(session, second);
  for (const { id } of [old, second]) {
    await ok(app.manage('DELETE', `users/${userId}/passkeys/${id}`));
  }
  expect((await session.stepUp(TRANSFER, third)).scope).toContain(TRANSFER);
});

test('a passkey that replaces its approver has its age', async () => {
  const { old, session } = await setUp();
  const replacement = new Authenticator();
  await session.stepUp(WRITE, old);
  await ok(session.call('DELETE', `me/passkeys/${old.id}`));
  await ok(session.register(replacement));
  expect(await offeredTo(session)).toEqual([replacement.id]);
});

test('a young passkey gains no age by approving another, whatever else the user has', async () => {
  const { old, session, addByRecovery } = await setUp();
  const second = await addApprovedBy(session, await addByRecovery());
  expect(await offeredTo(session)).toEqual([old.id]);
  const answer = await session.answerStep(await ok(session.requestStepUp()), second);
  expect(answer).toBeRefused(403, 'passkey_too_new');
});

test('an approval is not collected once the entry wants an older passkey', async () => {
  const app = await TestApp.create();
  const { session, passkey } = await app.enrol();
  const approval = await session.approve(TRANSFER, passkey);
  await app.configure('stepup', { allowed_scopes: entriesFor(DAY) });
  expect(await session.tryRefresh(approval)).toBeRefused(403, 'passkey_too_new');
});

test('the setting is checked, and warns where a sign-in would bypass it', async () => {
  const app = await TestApp.create({ passkey: { granted_scopes: [TRANSFER] } });
  const put = (...allowed_scopes) => app.manage('PUT', 'config/stepup', { allowed_scopes });
  for (const age of [-1, 1.5, '60', 366 * DAY]) {
    expect(await put(...entriesFor(age))).toBeRefused(400, 'invalid_request', /min_passkey_age/);
  }
  const withoutStep = entry(TRANSFER, { status: 'continue', min_passkey_age: 60 });
  expect(await put(withoutStep)).toBeRefused(400, 'invalid_request', /needs a verify_passkey step/);

  const { config, warnings } = await ok(put(...entriesFor(60)));
  expect(config.allowed_scopes[0].direct.min_passkey_age).toBe(60);
  expect(warnings).toContainEqual(expect.stringMatching(/any age earns transfer:write/));
});
