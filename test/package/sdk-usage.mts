// Compiled against the packed SDK, and never run.
import { hasCode, Keyloom, KeyloomError } from 'keyloom-sdk/browser';
import { defineElements } from 'keyloom-sdk/elements';
import { KeyloomServer, parseEvent, verifyWebhook } from 'keyloom-sdk/server';

const address = { url: 'https://auth.example.com', appId: 'shop' };
const keyloom = new Keyloom(address);
const { management } = new KeyloomServer({ ...address, key: 'key' });

defineElements(keyloom, { texts: { add: 'Ajouter', 'scope.pay': 'Payer' } });
// @ts-expect-error There is no such text.
defineElements(keyloom, { texts: { ad: 'Ajouter' } });
document.addEventListener('keyloom-sign-in', ({ detail }) => detail.claims.sub satisfies string);
// @ts-expect-error Metadata holds strings.
await keyloom.stepUp('pay', { amount: 25 });

await keyloom.linkLogin({
  read: async () => ({ sessionId: 'ses_1', email: 'ada@example.com' }),
  start: async () => {},
  end: async () => {},
  show: (account) => account?.email satisfies string | undefined,
});
await keyloom.linkLogin({
  // @ts-expect-error An account names its session.
  read: async () => ({}),
  start: async () => {},
  end: async () => {},
  show() {},
});

hasCode(new KeyloomError('token_reused', ''), 'cancelled');
// @ts-expect-error There is no such code.
hasCode(undefined, 'token_reuse');

(await management.listUsers()).users[0].id satisfies string;
(await management.createUser({ body: { external_id: '7' } })).id satisfies string;
// @ts-expect-error The path needs a user.
await management.getUser();
// @ts-expect-error There is no such level.
await management.setProtectionSettings({ body: { level: 'high' } });
// @ts-expect-error It needs a body.
await management.setProtectionSettings();
// @ts-expect-error There is no such filter.
await management.listUsers({ query: { colour: 'red' } });

const event = parseEvent('');
if (event?.type === 'user.passkey.registered') event.data.passkey_count satisfies number;
// @ts-expect-error Only an event about a passkey has it.
if (event?.type === 'user.created') event.data.passkey_count satisfies number;
const [hooked] = verifyWebhook('', new Headers(), '').events;
if (hooked.type === 'user.stepup.granted') hooked.payload.scope satisfies string;
