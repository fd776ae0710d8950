import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { createDatabase, launch, newSecrets, runKeyloom } from '#test/launch';
import { movableClock } from '#test/movable-clock';
import { tokenOf } from '#test/notices';
import { recoveryOf, startWaiting, userWhoCanRecover } from '#test/own-recovery';
import { email, entry, TRANSFER, WRITE } from '#test/test-app';

const DAY = 86_400;
const WAIT = 3 * DAY;

const clock = movableClock();
let env, keyloom;
let shift = 0;
const pass = (seconds) => clock.shiftTo((shift += seconds));

beforeAll(async () => {
  env = { ...newSecrets(), DATABASE_URL: await createDatabase() };
  keyloom = await launch(['start'], { ...env, ...clock.env });
});
afterAll(() => keyloom.stop());

const setUp = (options?) =>
  userWhoCanRecover({ target: keyloom.target, wait_seconds: WAIT, ...options });

/** The wait is over, and the user has just logged in with their password. */
async function afterTheWait(options?) {
  const user = await setUp(options);
  await startWaiting(user.session);
  pass(WAIT + 2);
  return { ...user, fresh: await user.app.signIn(user.userId) };
}

const earnGrant = async (session, inbox) =>
  session.refresh(await session.approveByCode(WRITE, inbox));

test('after the wait, a fresh login and a code add one passkey, which is new, and remove none', async () => {
  const entries = [entry(TRANSFER, { min_passkey_age: DAY })];
  const { app, inbox, address, userId, passkey, fresh } = await afterTheWait({ entries });
  expect(await recoveryOf(fresh)).toMatchObject({ status: 'ready', needs_login: false });
  expect(await fresh.beginRegistration()).toBeRefused(403, 'insufficient_scope');
  const second = await app.signIn(userId);
  for (const session of [fresh, second]) await earnGrant(session, inbox);
  expect(inbox.last().to).toBe(address.value);

  const removals = [
    ['DELETE', `me/passkeys/${passkey.id}`],
    ['POST', 'me/revoke?target=all'],
  ];
  for (const removal of removals) {
    expect(await fresh.call(...removal)).toBeRefused(403, 'insufficient_scope', /remove none/);
  }
  const added = new Authenticator();
  const late = await second.prepareRegistration(new Authenticator());
  await ok(fresh.register(added));
  expect(await second.finishRegistration(late)).toBeRefused(403, 'insufficient_scope');
  expect((await recoveryOf(fresh)).status).toBe('completed');
  expect(await second.firstStep(WRITE)).toBe('verify_passkey');

  const signedIn = await app.signInWithPasskey(added);
  const answer = await signedIn.answerStep(await ok(signedIn.requestStepUp()), added);
  expect(answer).toBeRefused(403, 'passkey_too_new');
  const token = tokenOf(await inbox.notice({ notice: 'passkey_added' }));
  await ok(app.front('POST', 'notices/dispute', { token }));
  expect([(await app.tryPasskey(added)).status, (await app.tryPasskey(passkey)).status]).toEqual([
    401, 200,
  ]);
});

test('a late "not me" on the request removes the passkey that it added, and no older one', async () => {
  const { app, inbox, passkey, fresh, manage } = await afterTheWait();
  await earnGrant(fresh, inbox);
  await ok(fresh.register(new Authenticator()));
  const token = tokenOf(await inbox.notice({ notice: 'recovery_started' }));
  await ok(app.front('POST', 'notices/dispute', { token }));
  const { credentials } = await manage('GET', '/passkeys');
  expect(credentials).toMatchObject([{ credential_id: passkey.id }]);
});

test('it also finishes in an app that has no step-up', async () => {
  const { app, inbox, userId } = await afterTheWait({ level: 'compatible' });
  await ok(app.manage('DELETE', 'config/stepup'));
  const session = await app.signIn(userId, []);
  await earnGrant(session, inbox);
  await ok(session.register(new Authenticator()));
});

test('a login from before the end of the wait, or over ten minutes old, does not finish it', async () => {
  const { app, userId, session } = await setUp();
  await startWaiting(session);
  pass(WAIT - 120);
  const early = await app.signIn(userId);
  expect([(await recoveryOf(early)).status, await early.firstStep(WRITE)]).toEqual([
    'waiting',
    'verify_passkey',
  ]);
  const token = await app.loginToken(userId);
  pass(122);
  expect(await (await app.finalize(token)).firstStep(WRITE)).toBe('verify_passkey');
  const stale = await app.signIn(userId);
  expect(await stale.firstStep(WRITE)).toBe('verify_email');
  expect((await recoveryOf(early)).needs_login).toBe(true);
  expect(await early.firstStep(WRITE)).toBe('verify_passkey');

  pass(601);
  expect((await recoveryOf(stale)).needs_login).toBe(true);
  expect(await stale.firstStep(WRITE)).toBe('verify_passkey');
});

test('an address from after the request gets no code that counts', async () => {
  const { app, inbox, address, fresh, manage } = await afterTheWait();
  await manage('POST', '/identifiers', email());
  const { challenge_token } = await ok(fresh.requestStepUp(WRITE));
  await manage('DELETE', '/identifiers', address);
  const { check } = await app.startCode({ challenge_token });
  expect(await check(inbox.last().code)).toBeRefused(400, 'invalid_challenge_token', /from before/);

  await manage('POST', '/identifiers', address);
  const refused = await fresh.requestStepUp(WRITE);
  expect(refused).toBeRefused(409, 'conflict');
  expect(refused.body.cause).toBe('no_address');
});

test.each(
  Object.entries({
    "a passkey's use": ({ app, passkey }) => ok(app.tryPasskey(passkey)),
    'a cancellation': ({ fresh }) => ok(fresh.call('DELETE', 'me/recovery')),
    'switching it off': ({ app }) => ok(app.manage('DELETE', 'config/recovery')),
  }),
)('%s voids its approval, and a grant that is already held', async (_name, stop) => {
  const user = await afterTheWait();
  const { inbox, fresh } = user;
  await earnGrant(fresh, inbox);
  const approval = await fresh.approveByCode(WRITE, inbox);
  const registration = await fresh.prepareRegistration(new Authenticator());
  await stop(user);
  expect(await fresh.finishRegistration(registration)).toBeRefused(403, 'insufficient_scope');
  expect(await fresh.tryRefresh(approval)).toBeRefused(400, 'invalid_challenge_token');
  expect((await fresh.refresh()).scope).toBe('');
});

test('an approval is not collected once the wait has become longer', async () => {
  const { app, inbox, fresh } = await afterTheWait();
  const approval = await fresh.approveByCode(WRITE, inbox);
  await app.configure('recovery', { wait_seconds: 2 * WAIT });
  expect(await fresh.tryRefresh(approval)).toBeRefused(400, 'invalid_challenge_token', /not ready/);
});

test("a ready request and a notice's link each last seven days, and a desk's link its own time", async () => {
  const { app, inbox, userId } = await afterTheWait();
  const token = tokenOf(await inbox.notice({ notice: 'recovery_started' }));
  const standing = async () => [
    (await ok(app.front('POST', 'notices/inspect', { token }))).status,
    (await recoveryOf(await app.signIn(userId))).status,
  ];
  pass(4 * DAY - 3600);
  expect(await standing()).toEqual(['open', 'ready']);
  pass(3600);
  expect(await standing()).toEqual(['expired', 'ready']);
  expect(await app.front('POST', 'notices/dispute', { token })).toBeRefused(
    400,
    'expired_challenge_token',
  );
  pass(3 * DAY);
  expect(await standing()).toEqual(['expired', 'expired']);

  const fromDesk = await app.loginToken(userId, { recovery: true });
  pass(301);
  expect((await ok(app.front('POST', 'recovery/inspect', { token: fromDesk }))).status).toBe(
    'expired',
  );
});

test("a new root key, which voids the owner's link, cancels the request too", async () => {
  const { app, inbox, userId } = await afterTheWait();
  const token = tokenOf(await inbox.notice({ notice: 'recovery_started' }));
  expect((await runKeyloom(['rotate-root-key', '--yes'], { ...env, ...clock.env })).status).toBe(0);
  expect(await app.front('POST', 'notices/dispute', { token })).toBeRefused(
    400,
    'invalid_challenge_token',
  );
  expect((await recoveryOf(await app.signIn(userId))).status).toBe('cancelled');
});
