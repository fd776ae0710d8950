import { beforeAll, describe, expect, test } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { ok } from '#test/http';
import { TestApp } from '#test/test-app';
import { BAD_TWISTS } from '#test/twists';
import { race, tally } from '#test/waiting';

let app;
beforeAll(async () => (app = await TestApp.create()));

function expectTheOneRefusal(answer) {
  expect(answer).toBeRefused(401, 'unauthorized', /^The sign-in failed\.$/);
  expect(answer.body.details).toBeUndefined();
}

test('begin names no credential, and each challenge is new', async () => {
  const [first, second] = await race(2, () => ok(app.front('POST', 'login/passkey/begin')));
  expect(first.public_key).toEqual({
    rpId: 'example.com',
    userVerification: 'required',
    timeout: 300_000,
    challenge: expect.stringMatching(/^[\w-]{43}$/),
  });
  expect(first.public_key.challenge).not.toBe(second.public_key.challenge);
});

test.each(['ES256', 'Ed25519', 'RS256', 'ES384', 'ES512'])(
  'a passkey of type %s signs in',
  async (algorithm) => {
    const { passkey, userId } = await app.enrol({ algorithm });
    expect((await app.signInWithPasskey(passkey)).claims).toMatchObject({
      sub: userId,
      has_passkey: true,
    });
    expectTheOneRefusal(await app.tryPasskey(passkey, { wrongKey: true }));
  },
);

describe('every failure is the same 401', () => {
  let passkey;
  beforeAll(async () => ({ passkey } = await app.enrol()));

  test.each(BAD_TWISTS)('%s', async (_name, twist) => {
    expectTheOneRefusal(await app.tryPasskey(passkey, twist));
  });

  test('an unknown credential', async () =>
    expectTheOneRefusal(await app.tryPasskey(new Authenticator())));

  test("another user's handle, or another user's credential id", async () => {
    const other = (await app.enrol()).passkey;
    const first = await app.prepareLogin(passkey);
    first.assertion.response.userHandle = other.userHandle;
    expectTheOneRefusal(await app.finishLogin(first));
    const second = await app.prepareLogin(passkey);
    Object.assign(second.assertion, { id: other.id, rawId: other.id });
    second.assertion.response.userHandle = other.userHandle;
    expectTheOneRefusal(await app.finishLogin(second));
  });

  test("another ceremony's token", async () => {
    const [first, second] = await race(2, () => app.prepareLogin(passkey));
    expectTheOneRefusal(await app.finishLogin({ ...first, login_token: second.login_token }));
    expect((await app.finishLogin(second)).status).toBe(200);
  });

  test.each([undefined, [], {}, { login_token: 7, assertion: 'x' }])(
    'the body %j',
    async (body) => {
      expectTheOneRefusal(await app.finishLogin(body));
    },
  );

  test.each([null, {}, { id: 'AA', response: {} }, { id: '\0', response: [] }])(
    'the assertion %j',
    async (assertion) => {
      expectTheOneRefusal(
        await app.finishLogin({ ...(await app.prepareLogin(passkey)), assertion }),
      );
    },
  );

  test('sign-in switched off between begin and finish', async () => {
    const own = await TestApp.create();
    const body = await own.prepareLogin((await own.enrol()).passkey);
    await own.setPasskeySettings({ login_enabled: false });
    expectTheOneRefusal(await own.finishLogin(body));
  });
});

test.each([false, true])(
  'a ceremony works once, in a race and afterwards (counting: %s)',
  async (counts) => {
    const body = await app.prepareLogin((await app.enrol({ counts })).passkey);
    expect(tally(await race(20, () => app.finishLogin(body)))).toEqual({
      200: 1,
      unauthorized: 19,
    });
    expectTheOneRefusal(await app.finishLogin(body));
  },
);

describe('the signature counter', () => {
  test('must rise once it has left zero', async () => {
    const { passkey } = await app.enrol();
    await app.signInWithPasskey(passkey, { signCount: 5 });
    for (const signCount of [5, 4, 0])
      expectTheOneRefusal(await app.tryPasskey(passkey, { signCount }));
    await app.signInWithPasskey(passkey, { signCount: 2 ** 32 - 1 });
  });

  test('is not moved by a forged assertion', async () => {
    const { passkey } = await app.enrol();
    expectTheOneRefusal(await app.tryPasskey(passkey, { signCount: 1000, wrongKey: true }));
    await app.signInWithPasskey(passkey, { signCount: 1 });
  });

  test('lets one of several racing clones through', async () => {
    const { passkey } = await app.enrol();
    const bodies = await race(10, () => app.prepareLogin(passkey, { signCount: 7 }));
    expect(tally(await race(10, (n) => app.finishLogin(bodies[n])))).toEqual({
      200: 1,
      unauthorized: 9,
    });
  });
});
