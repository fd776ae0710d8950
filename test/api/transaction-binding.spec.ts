import { beforeAll, expect, test } from '@jest/globals';
import { ORIGIN, sha256 } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { entry, instant, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { race, tally } from '#test/waiting';
import { verifyApproval } from '../../examples/verify-approval.mjs';

const METADATA = { to: 'Zoë', amount: '250.00' };

let app;
beforeAll(async () => {
  const entries = [
    entry(TRANSFER),
    instant('lasting', { grant_mode: 'session-bound' }),
    instant(WRITE),
  ];
  app = await TestApp.create({ entries });
});

async function approved() {
  const { session, passkey } = await app.enrol();
  await session.stepUp(TRANSFER, passkey, METADATA);
  const body = { access_token: session.accessToken, scope: TRANSFER, metadata: METADATA };
  return {
    session,
    passkey,
    redeem: (changes) => app.manage('POST', 'grants/redeem', { ...body, ...changes }),
  };
}

test('the access token carries the hash of the canonical metadata', async () => {
  const { session } = await approved();
  expect(session.claims.metadata_hash).toBe(
    sha256('{"amount":"250.00","to":"Zoë"}').toString('base64url'),
  );
  expect(session.claims.metadata_scope).toBe(TRANSFER);
  await session.stepUp('lasting');
  expect(await session.stepUp(WRITE)).toMatchObject({
    scope: `lasting ${WRITE}`,
    metadata_scope: WRITE,
  });
  expect(await session.refresh()).not.toHaveProperty('metadata_hash');
});

test('one changed character fails the redemption and spends nothing; the order of keys is free', async () => {
  const { redeem, session } = await approved();
  for (const metadata of [
    { ...METADATA, amount: '250.01' },
    { to: 'Zoë' },
    { ...METADATA, more: '' },
    {},
  ]) {
    expect(await redeem({ metadata })).toBeRefused(400, 'token_mismatch');
  }
  expect(await redeem({ metadata: null })).toBeRefused(400, 'invalid_metadata');
  const redeemed = await ok(redeem({ metadata: { amount: '250.00', to: 'Zoë' } }));
  expect(redeemed).toMatchObject({
    user_id: session.userId,
    session_id: session.id,
    scope: TRANSFER,
  });
});

test('of 50 racing redemptions one succeeds', async () => {
  const { redeem } = await approved();
  expect(tally(await race(50, () => redeem()))).toEqual({ 200: 1, token_reused: 49 });
  expect(await redeem({ metadata: undefined })).toBeRefused(409, 'token_reused');
});

test('only a single-use grant of a live session in this app is redeemed', async () => {
  const { redeem, session } = await approved();
  expect(await redeem({ scope: 'other' })).toBeRefused(403, 'insufficient_scope');
  const abroad = { access_token: session.accessToken, scope: TRANSFER };
  expect(await (await TestApp.bare()).manage('POST', 'grants/redeem', abroad)).toBeRefused(
    401,
    'unauthorized',
  );
  for (const scope of ['lasting', WRITE]) {
    await session.stepUp(scope);
    expect(await redeem({ access_token: session.accessToken, scope })).toBeRefused(
      400,
      'invalid_request',
    );
  }
  await ok(session.call('POST', 'me/revoke?target=mine'));
  expect(await redeem()).toBeRefused(401, 'unauthorized', /ended/);
});

test('an auditor with the metadata verifies the approval offline, also after the passkey is gone', async () => {
  const { redeem, session, passkey } = await approved();
  const { challenge_id } = await ok(redeem());
  const unfinished = claimsOf((await ok(session.requestStepUp())).challenge_token).challenge_id;
  expect(await app.manage('GET', `approvals/${unfinished}`)).toBeRefused(404, 'not_found');
  await ok(app.manage('DELETE', `users/${session.userId}/passkeys/${passkey.id}`));

  const { approval } = await ok(app.manage('GET', `approvals/${challenge_id}`));
  const party = { rpId: 'example.com', origins: [ORIGIN] };
  expect(approval.steps[0].evidence.public_key).toBe(passkey.coseKey.toString('base64url'));
  await verifyApproval(approval, METADATA, party);
  await expect(verifyApproval(approval, { ...METADATA, amount: '950.00' }, party)).rejects.toThrow(
    'challenge',
  );
  await expect(verifyApproval({ ...approval, scope: 'other' }, METADATA, party)).rejects.toThrow(
    'challenge',
  );
});
