import { beforeAll, expect, test } from '@jest/globals';
import { unixNow } from '#libs/contracts';
import { passkeyChallenge, stepNonce } from '#libs/domain';
import { Keyring, keysSchema } from '#libs/keys';
import { signVoucher } from '#libs/tokens';
import { newSecrets } from '#test/launch';
import { useDatabase } from '#test/storage';
import { requireCollectable } from '../../apps/sessions/src/domain/step-up-grant.js';
import { requirePasskeyProofs } from '../../apps/sessions/src/refresh/passkey-proofs.js';

const storage = useDatabase([keysSchema]);
const PASSKEY_STEP = { key: 'verify_passkey', expiration_duration: 60 };
let keyring;
beforeAll(async () => (keyring = await Keyring.open(storage.database, [newSecrets().MASTER_KEY])));

/** A step-up for which `ceremonies` has vouched. */
function vouched(startedAt = unixNow()) {
  const nonce = stepNonce('ses_1', startedAt, 'random');
  const [scope_requested, metadata] = ['pay', { amount: '5' }];
  const premise = { kind: 'passkey', serial: 1, user_verified: false, nonce };
  const challenge = passkeyChallenge(nonce, scope_requested, metadata);
  const voucher = signVoucher(keyring, { appId: 'shop', userId: 'usr_1', challenge, premise });
  return {
    ...{ aud: 'shop', sub: 'usr_1', sid: 'ses_1', scope_requested, metadata },
    steps: [PASSKEY_STEP],
    premises: [{ ...premise, voucher }],
    approval: { passkey_serials: [1] },
  };
}

test('a voucher proves its step, and is spent with the grant', () => {
  expect(requirePasskeyProofs(keyring, vouched(), 400)).toMatchObject([
    { kind: { name: 'spent_tokens' } },
  ]);
});

test.each([
  ['another app', () => ({ aud: 'bank' })],
  ['another user', () => ({ sub: 'usr_2' })],
  ['another session', () => ({ sid: 'ses_2' })],
  ['another scope', () => ({ scope_requested: 'prld:passkey:write' })],
  ['another amount', () => ({ metadata: { amount: '5000' } })],
  ['another passkey', () => ({ approval: { passkey_serials: [2] } })],
  [
    'user verification',
    ({ premises }) => ({ premises: [{ ...premises[0], user_verified: true }] }),
  ],
  ['a step without a voucher', () => ({ premises: [], approval: { passkey_serials: [] } })],
  ['a passkey without a step', () => ({ steps: [], premises: [] })],
  [
    'a step-up that lists no premises',
    () => ({ steps: [], premises: undefined, approval: { passkey_serials: [] } }),
  ],
  ['a step that is older than its entry allows', () => vouched(unixNow() - 401)],
  [
    'two steps',
    ({ premises }) => ({
      steps: [PASSKEY_STEP, PASSKEY_STEP],
      premises: [...premises, ...premises],
      approval: { passkey_serials: [1, 1] },
    }),
  ],
])('it does not prove %s', (_what, change) => {
  const stepUp = vouched();
  expect(() => requirePasskeyProofs(keyring, { ...stepUp, ...change(stepUp) }, 400)).toThrow(
    'nothing proves its steps',
  );
});

test.each([
  ['adds no address', { adds_identifier: { type: 'email_address', value: 'thief@example.com' } }],
  ['malformed', { granted_for: '600' }],
  ['malformed', { expires_at: null }],
])('an approval that step-up should not have signed is refused: %s', (message, change) => {
  const approval = { granted_for: 600, expires_at: unixNow(), ...change };
  const stepUp = { ...vouched(), grant_mode: 'single-use', approval };
  expect(() => requireCollectable(stepUp, { session: { id: 'ses_1' } })).toThrow(message);
});
