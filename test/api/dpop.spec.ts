import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from '@jest/globals';
import { decodeProtectedHeader, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { entry, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { race, serverTimeReaches, tally } from '#test/waiting';

let app;
beforeAll(async () => {
  app = await TestApp.create({
    entries: [entry(TRANSFER), entry('code', { steps: [step('verify_email')] })],
  });
});

async function newProver() {
  const { privateKey, publicKey } = await generateKeyPair('ES256');
  const jwk = await exportJWK(publicKey);
  return (path, claims, header) => {
    const htu = `${app.target.url}/apps/${app.id}/v1/session/${path}`;
    return new SignJWT({
      jti: randomUUID(),
      htm: 'POST',
      htu,
      iat: Math.floor(Date.now() / 1000),
      ...claims,
    })
      .setProtectedHeader({ typ: 'dpop+jwt', alg: 'ES256', jwk, ...header })
      .sign(privateKey);
  };
}

async function boundSession() {
  const prove = await newProver();
  const token = await app.loginToken(await app.createUser(), { granted_scopes: [WRITE] });
  const session = await app.finalize(token, { dpop: await prove('login/finalize') });
  const send = (path, dpop) =>
    app.front('POST', path, undefined, { dpop, 'x-refresh-token': session.refreshToken });
  const asked = await send('refresh', await prove('refresh'));
  expect(asked).toBeRefused(400, 'use_dpop_nonce');
  return { session, prove, send, nonce: asked.headers['dpop-nonce'] };
}

test('a stolen refresh token is useless without the key: it can neither refresh nor end the session', async () => {
  const { session, prove, send, nonce } = await boundSession();
  const rotated = await send('refresh', await prove('refresh', { nonce }));
  const thief = await newProver();
  await serverTimeReaches(app.target, claimsOf(rotated.body.access_token).iat + 12);
  for (const path of ['refresh', 'revoke']) {
    expect(await send(path)).toBeRefused(400, 'missing_dpop_proof');
    expect(await send(path, await thief(path, { nonce }))).toBeRefused(400, 'dpop_key_mismatch');
  }
  session.keep(rotated);
  expect((await send('refresh', await prove('refresh', { nonce }))).status).toBe(200);
  expect((await send('revoke', await prove('revoke'))).status).toBe(204);
});

test('a well-signed proof whose key has no thumbprint is refused', async () => {
  const prove = await newProver();
  const { jwk } = decodeProtectedHeader(await prove(''));
  const dpop = await prove('login/finalize', {}, { jwk: { ...jwk, x: [jwk.x] } });
  expect(await app.front('POST', 'login/finalize', { challenge_token: 'x' }, { dpop })).toBeRefused(
    400,
    'invalid_dpop_proof',
  );
});

test('a proof refreshes once', async () => {
  const { prove, send, nonce } = await boundSession();
  const proof = await prove('refresh', { nonce });
  expect(tally(await race(6, () => send('refresh', proof)))).toEqual({
    200: 1,
    invalid_dpop_proof: 5,
  });
});

test.each([
  [{ htm: 'GET' }],
  [{ htu: 'https://evil.example/v1/session/login/finalize' }],
  [{ iat: 1 }],
  [{ jti: undefined }],
  [{}, { typ: 'JWT' }],
  [{}, { jwk: { kty: 'oct', k: 'AAAA' } }],
])('a proof with %j is refused, and spends no login token', async (claims, ...[header]) => {
  const prove = await newProver();
  const challenge_token = await app.loginToken(await app.createUser());
  const dpop = await prove('login/finalize', claims, typeof header === 'object' ? header : {});
  expect(await app.front('POST', 'login/finalize', { challenge_token }, { dpop })).toBeRefused(
    400,
    'invalid_dpop_proof',
  );
  await app.finalize(challenge_token);
});

test("a step is answered with the session's proof, under the challenge token's jti", async () => {
  const { session, prove } = await boundSession();
  const passkey = new Authenticator();
  await ok(session.register(passkey));
  const { challenge_token, public_key_credential_request_options } = await ok(
    session.requestStepUp(),
  );
  const body = {
    challenge_token,
    passkey_assertion: passkey.get(public_key_credential_request_options),
  };
  const answer = (dpop) => app.front('POST', 'stepup/continue', body, { dpop });
  expect(await answer()).toBeRefused(400, 'missing_dpop_proof');
  expect(await answer(await prove('stepup/continue'))).toBeRefused(
    400,
    'invalid_dpop_proof',
    /jti/,
  );
  await ok(answer(await prove('stepup/continue', { jti: claimsOf(challenge_token).jti })));

  const inbox = await app.openInbox();
  const challenge = await ok(session.requestStepUp('code'));
  const { check } = await app.startCode(challenge);
  expect(await check(inbox.last().code)).toBeRefused(400, 'missing_dpop_proof');
  const dpop = await prove('otp/check', { jti: claimsOf(challenge.challenge_token).jti });
  expect(await check('x', {}, { dpop })).toBeRefused(400, 'bad_check_code');
  await ok(check(inbox.last().code, {}, { dpop }));
});

test('without a key, a challenge token alone answers no step', async () => {
  const { challenge_token } = await ok((await app.enrol()).session.requestStepUp());
  const answer = await app.front('POST', 'stepup/continue', {
    challenge_token,
    passkey_assertion: {},
  });
  expect(answer).toBeRefused(401, 'unauthorized');
});
