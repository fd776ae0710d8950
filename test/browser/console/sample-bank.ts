import { Authenticator } from '#test/authenticator';
import { ok, send } from '#test/http';
import { createDatabase, launch, newSecrets } from '#test/launch';
import { movableClock } from '#test/movable-clock';
import { openNoticeInbox } from '#test/notices';
import { subscribe } from '#test/receiver';
import { email, entry, phone, TestApp, TRANSFER, WRITE } from '#test/test-app';

const DAYS = 30;
const APPLE = 'fbfc3007-154e-4ecc-8c0b-6e020557d7bd';
const GOOGLE = 'ea9b8d66-4d01-1d21-3ce4-b6b48cb575d4';
const WINDOWS = '08987058-cadc-4b81-b6e1-30de50dcbe96';
const YUBIKEY = 'fa2b99dc-9e39-4257-8f92-4a30d23c4118';
const ONE_PASSWORD = 'bada5566-a7aa-401f-bd96-45619a55120d';
const MODELS = [
  APPLE,
  GOOGLE,
  APPLE,
  WINDOWS,
  GOOGLE,
  APPLE,
  ONE_PASSWORD,
  APPLE,
  GOOGLE,
  YUBIKEY,
  WINDOWS,
];
const GIVEN_NAMES = [
  'Amara',
  'Jonas',
  'Mei',
  'Tomasz',
  'Priya',
  'Diego',
  'Freya',
  'Yusuf',
  'Chloe',
];
const FAMILY_NAMES = ['Okafor', 'Lindqvist', 'Tanaka', 'Nowak', 'Raman', 'Herrera', 'Walsh'];
const MISHAPS = [
  ...Array(3).fill({ uv: false }),
  ...Array(2).fill({ clientData: { origin: 'https://staging.example.com' } }),
  { clientData: { challenge: 'b3RoZXI' } },
  { wrongKey: true },
];
const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Mobile/15E148 Safari/604.1';
const LAPTOP =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36';

const pick = (list, n) => list[n % list.length];

/** A Keyloom of its own, whose clock runs through a month of a made-up bank's life. */
export async function startSampleBank(cleanup, { signInsPerDay }) {
  const clock = movableClock(-DAYS * 86_400);
  const goTo = (daysAgo) => clock.shiftTo(-daysAgo * 86_400);
  const keyloom = await launch(['start'], {
    ...newSecrets(),
    ...clock.env,
    DATABASE_URL: await createDatabase(),
    RATE_LIMITS: 'off',
  });
  cleanup.defer(() => keyloom.stop());
  const { target } = keyloom;
  const headers = { authorization: `Bearer ${target.key}` };
  await ok(
    send('POST', `${target.url}/v2/session/apps`, {
      headers,
      body: { id: 'bank', name: 'Example Bank' },
    }),
  );

  const root = new TestApp(target, 'bank');
  const withKey = async (name, role) => {
    const { management_key } = await ok(root.manage('POST', 'management_keys', { name, role }));
    return root.via({ ...target, key: management_key.secret });
  };
  const [app, deploys, helpdesk] = [
    await withKey('Online banking'),
    await withKey('Deploy pipeline'),
    await withKey('Helpdesk', 'support'),
  ];
  const settings = { rp_name: 'Example Bank', user_verification: 'required' };
  await deploys.configure('protection', { level: 'strict' });
  await deploys.setPasskeySettings({ ...settings, user_verification: 'preferred' });
  await deploys.configure('stepup', { allowed_scopes: [entry(TRANSFER)] });
  await deploys.setPasskeySettings(settings);
  await ok(deploys.manage('POST', 'config/login/otp', { channel_type: 'email' }));
  const inbox = await deploys.openInbox();

  const customers = [];
  async function addCustomer(hasPasskey) {
    const n = customers.length;
    const name = `${pick(GIVEN_NAMES, n)} ${pick(FAMILY_NAMES, n)}`;
    const address = `${name.replace(' ', '.').toLowerCase()}@example.com`;
    const identifiers = [email(address), phone(`+447700900${100 + n}`)];
    const userId = await app.createUser({
      identifiers,
      external_id: `C-${48_210 + n}`,
      profile: { name, plan: 'Premier' },
    });
    const customer = { userId, address };
    customers.push(customer);
    if (!hasPasskey) return customer;
    const aaguid = pick(MODELS, n);
    Object.assign(customer, {
      passkey: new Authenticator({ aaguid }),
      flags: { be: ![WINDOWS, YUBIKEY].includes(aaguid) },
    });
    await ok((await app.signIn(userId)).register(customer.passkey, customer.flags));
    return customer;
  }
  async function signInOn(userAgent, passkey, flags) {
    const { challenge_token } = await ok(app.tryPasskey(passkey, flags));
    return app.finalize(challenge_token, { 'user-agent': userAgent });
  }
  async function visit({ userId, address, passkey, flags }, n, daysAgo) {
    if (passkey && n % 11 === 0) await app.tryPasskey(passkey, { ...flags, ...pick(MISHAPS, n) });
    if (passkey && n % DAYS >= daysAgo / 2) return signInOn(IPHONE, passkey, flags);
    if (n % 3 > 0) return app.signIn(userId, []);
    const { check } = await app.startCode({ identifier: email(address) });
    return app.finalize((await ok(check(inbox.last().code))).challenge_token);
  }

  // The customer whose page is shown: she loses a phone, and her tablet still offers its passkey.
  const amara = await addCustomer(false);
  const [oldPhone, laptop, newPhone] = [APPLE, WINDOWS, GOOGLE].map(
    (aaguid) => new Authenticator({ aaguid }),
  );
  const addPasskey = async (session, passkey, nickname, flags) => {
    await ok(session.register(passkey, flags, { nickname }));
    await ok(app.front('POST', 'revoke', undefined, { 'x-refresh-token': session.refreshToken }));
  };
  const story = {
    20: async () => addPasskey(await app.signIn(amara.userId), oldPhone, 'iPhone 15'),
    12: async () => {
      const session = await signInOn(LAPTOP, oldPhone);
      await session.stepUp(WRITE, oldPhone);
      await addPasskey(session, laptop, 'Work laptop', { be: false });
    },
    9: () => deploys.configure('tokens', { access_token_ttl: 600 }),
    4: async () => {
      await ok(helpdesk.manage('DELETE', `users/${amara.userId}/passkeys/${oldPhone.id}`));
      const recovered = await app.finalize(
        await helpdesk.loginToken(amara.userId, { recovery: true }),
        { 'user-agent': IPHONE },
      );
      await ok(recovered.register(newPhone, {}, { nickname: 'New phone' }));
    },
    1: () => signInOn(LAPTOP, laptop, { be: false }),
  };

  for (let daysAgo = DAYS - 1, n = 0; daysAgo >= 0; daysAgo--) {
    goTo(daysAgo + 0.01 + (daysAgo % 5) / 40);
    await addCustomer(true);
    if (daysAgo % 2) await addCustomer(daysAgo % 6 === 1);
    await story[daysAgo]?.();
    const busyness = pick([1, 0.9, 0.55, 0.6, 1.05, 0.95, 1.1], daysAgo) * (1 - daysAgo / 90);
    for (let left = signInsPerDay * busyness; left > 0; left--, n++) {
      await visit(pick(customers.slice(1), n * 7 + daysAgo), n, daysAgo);
    }
  }

  goTo(0);
  await subscribe(deploys, [
    'user.passkey.registered',
    'user.passkey.deleted',
    'user.recovery.started',
  ]);
  const hook = await subscribe(deploys, ['user.session.created', 'user.suspended'], ({ raw }) =>
    raw.includes('user.suspended')
      ? { status: 503, headers: { 'retry-after': '3600' } }
      : undefined,
  );
  for (const { userId } of customers.slice(1, 4)) await app.signIn(userId, []);
  await ok(helpdesk.manage('PUT', `users/${customers[5].userId}/status`, { status: 'suspended' }));
  await deploys.setPasskeySettings({
    ...settings,
    allowed_origins: ['https://example.com', 'https://login.example.com'],
  });
  await app.tryPasskey(oldPhone);
  const robbed = customers[3];
  await ok(helpdesk.manage('POST', `users/${robbed.userId}/lockdown`, { remove_passkeys: 'all' }));
  await ok(helpdesk.manage('PUT', `users/${robbed.userId}/status`, { status: 'suspended' }));
  const newcomer = { external_id: 'C-50117', email: 'noor.haddad@example.com', locale: 'en-GB' };
  const { user_id: newcomerId } = await ok(app.manage('POST', 'hand_overs', newcomer));

  await openNoticeInbox(deploys);
  await deploys.setPasskeySettings({ ...settings, on_cloned_passkey: 'quarantine' });
  const [copiedId, copied] = [
    await app.createUser({ identifiers: [email('lena.berg@example.com')] }),
    new Authenticator({ counts: true }),
  ];
  await ok((await app.signIn(copiedId)).register(copied, {}, { nickname: 'Security key' }));
  for (const signCount of [5, 1]) await app.tryPasskey(copied, { signCount });
  return { target, amara, robbed, newcomerId, copiedId, hook };
}
