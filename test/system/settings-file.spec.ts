import { randomUUID } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { withNewKey } from '#test/activity';
import { ORIGIN } from '#test/authenticator';
import { ok } from '#test/http';
import { newFolder, query, runKeyloom } from '#test/launch';
import { defaultTarget, withReplica } from '#test/target';
import { TestApp } from '#test/test-app';

const target = defaultTarget();
const SECRETS = {
  SMTP_PASSWORD: 'smtp-secret',
  TWILIO_TOKEN: 'twilio-secret',
  HOOK_TOKEN: 'hook-secret',
};

// Nothing here sends a code or makes a subscribed event, so these addresses are never called.
const EXTRAS = `
delivery:
  email:
    smtp_url: smtp://shop:\${SMTP_PASSWORD}@127.0.0.1:2525
    from: login@example.com
  sms:
    twilio:
      account_sid: AC${'0'.repeat(32)}
      auth_token: \${TWILIO_TOKEN}
      from: Shop
      base_url: http://127.0.0.1:9
texts:
  messages:
    de-CH:
      code.sms: '{code} ist dein Code für {app}.'
tokens:
  access_token_ttl: 300
code_logins:
  - { channel_type: sms }
  - { channel_type: email, is_default: true }
migration:
  session_validation_url: http://127.0.0.1:9/who?token=\${HOOK_TOKEN}
webhooks:
  - url: http://127.0.0.1:9/events?token=\${HOOK_TOKEN}
    events: [user.deleted]
`;

let template;
beforeAll(async () => {
  const file = join(newFolder(), 'keyloom.yaml');
  expect((await runKeyloom(['init', file], {})).status).toBe(0);
  template = readFileSync(file, 'utf8');
  expect(await runKeyloom(['init', file], {})).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('already exists'),
  });
});

function setUp() {
  const app = new TestApp(target, `file-${randomUUID()}`);
  const file = join(newFolder(), 'keyloom.yaml');
  const text = template.replace('id: my-app', `id: ${app.id}`);
  const apply = async (content, flags = [], env = {}) => {
    writeFileSync(file, content);
    const { status, stdout, stderr } = await runKeyloom(
      ['apply', ...(flags.includes('-') ? [] : [file]), ...flags],
      { PUBLIC_URL: target.url, MANAGEMENT_API_KEY: target.key, ...SECRETS, ...env },
      flags.includes('-') ? content : undefined,
    );
    const output = stdout + stderr;
    expect(output).not.toMatch(/-secret\b|whsec_|sealed/);
    return { status, output };
  };
  const countEvents = async () =>
    (
      await query(target.env.DATABASE_URL, 'SELECT FROM event_log.events WHERE app_id = $1', [
        app.id,
      ])
    ).length;
  const read = (path) => ok(app.manage('GET', path));
  return { app, text, apply, countEvents, read };
}

test('the file that init writes makes a strict app, and a second run writes nothing', async () => {
  const { text, apply, countEvents, read } = setUp();
  const dryRun = await apply(text, ['--dry-run']);
  expect(dryRun).toMatchObject({
    status: 0,
    output: expect.stringContaining('+ passkey.rp_id: "localhost"'),
  });
  expect(await countEvents()).toBe(0);

  const { status, output } = await apply(text);
  expect([status, output.match(/Warning.*/g)]).toEqual([
    0,
    [expect.stringContaining('No notice can be sent until config/delivery is set')],
  ]);
  expect((await read('config/pages')).config.return_urls).toEqual(['http://localhost:5173/']);
  expect((await read('config/notices')).config.send).toContain('passkey_added');
  expect((await read('config/recovery')).config).toBeNull();
  expect((await read('config/protection')).config.level).toBe('strict');
  expect((await read('config/stepup')).config.allowed_scopes[0].scope).toBe('payment:write');

  const written = await countEvents();
  const asWindowsSavesIt = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(await apply(asWindowsSavesIt)).toMatchObject({
    status: 0,
    output: expect.stringContaining('No changes'),
  });
  expect(await countEvents()).toBe(written);
});

test('secrets are compared and never printed, and what leaves the file is removed', async () => {
  const { text, apply, countEvents, read } = setUp();
  const secretsFile = join(newFolder(), 'secrets.jsonl');
  expect((await apply(text + EXTRAS, ['--webhook-secrets', secretsFile])).status).toBe(0);
  const [{ id }] = (await read('config/webhooks')).webhooks;
  expect(JSON.parse(readFileSync(secretsFile, 'utf8'))).toMatchObject({
    id,
    secret: expect.stringMatching(/^whsec_/),
  });
  expect((await read('config/texts')).config).toEqual({
    messages: { 'de-CH': { 'code.sms': '{code} ist dein Code für {app}.' } },
    pages: {},
  });
  expect(statSync(secretsFile).mode & 0o077).toBe(0);

  const written = await countEvents();
  expect((await apply(text + EXTRAS)).output).toContain('No changes');
  expect(await countEvents()).toBe(written);

  const logins = (await read('config/login/otp')).login_configs;
  const changed =
    text + EXTRAS.replace('{ channel_type: sms }', '{ channel_type: sms, code_size: 8 }');
  const { output } = await apply(changed, [], {
    TWILIO_TOKEN: 'new-secret',
    HOOK_TOKEN: 'other-secret',
  });
  expect(output).toContain('~ delivery: a secret has changed');
  expect(output).toContain('~ code_logins[0].code_size: 6 -> 8');
  expect(output).toContain('~ migration.session_validation_url: set from');
  expect((await read('config/login/otp')).login_configs).toEqual([
    { ...logins[0], code_size: 8 },
    logins[1],
  ]);
  expect((await read('config/webhooks')).webhooks).toMatchObject([
    { id, url: expect.stringContaining('other-secret') },
  ]);

  expect((await apply(text)).status).toBe(0);
  expect(await read('config/webhooks')).toEqual({ webhooks: [] });
  expect(await read('config/login/otp')).toEqual({ login_configs: [] });
  expect(await read('config/migration')).toEqual({ config: null });
  expect(await read('config/delivery')).toEqual({ config: {} });
  expect((await read('config/tokens')).access_token_ttl).toBe(900);
  expect((await apply(text)).output).toContain('No changes');
});

test.each([
  ['login_enabled: true', 'login_enable: true', 'passkey.login_enable is not a known field'],
  ['- http://localhost:5173', '- http://example.com', 'passkey.allowed_origins item 0'],
  ['$input: has_passkey,', '$input: has_key,', 'claims.mapping.has_passkey'],
  ['url: http://127.0.0.1:9/events', 'url: http://127.0.0.2/events', 'webhooks[0].url'],
  ['[user.deleted]', '[user.removed]', 'webhooks[0].events item 0'],
  ['${TWILIO_TOKEN}', '${UNSET}', 'delivery.sms.twilio.auth_token needs the variable UNSET'],
  ['{ $custom_claim: email }', '318273645509182737', 'claims.mapping.email would be changed'],
  ['ttl: 300', 'ttl: ${HOOK_TOKEN}', 'tokens.access_token_ttl needs a variable that holds a whole'],
  ['  login_enabled: true', '  rp_name: Twice', 'Map keys must be unique'],
])('with %j as %j, the line is named and nothing is written', async (right, wrong, message) => {
  const { text, apply, countEvents } = setUp();
  const whole = text + EXTRAS;
  const start = whole.lastIndexOf(right);
  const line = whole.slice(0, start).split('\n').length;
  const { status, output } = await apply(
    whole.slice(0, start) + wrong + whole.slice(start + right.length),
  );
  expect(output).toContain(`keyloom.yaml:${line}: ${message}`);
  expect([status, await countEvents()]).toEqual([1, 0]);
});

test("a change that strands passkeys needs its flag, and an app's own key is enough", async () => {
  const { app, text, apply, read } = setUp();
  const at = (rpId, origin) =>
    text
      .replace('rp_id: localhost', `rp_id: ${rpId}`)
      .replace('- http://localhost:5173', `- ${origin}`);
  await apply(at('example.com', ORIGIN));
  await app.enrol();
  const { management_key } = await ok(app.manage('POST', 'management_keys', { name: 'CI' }));
  const env = { MANAGEMENT_API_KEY: management_key.secret };

  const moved = at('example.org', 'https://example.org');
  for (const content of [moved, text.replace(/^passkey:.*?\n\n/ms, '')]) {
    expect(await apply(content, [], env)).toMatchObject({
      status: 1,
      output: expect.stringContaining('--strand-passkeys'),
    });
  }
  expect((await read('config/passkey')).config.rp_id).toBe('example.com');
  expect((await apply(moved, ['--strand-passkeys'], env)).output).toContain(
    '~ passkey.rp_id: "example.com" -> "example.org"',
  );
  expect((await read('config/passkey')).config.rp_id).toBe('example.org');
});

test('one file, from standard input, serves two environments', async () => {
  const { text, apply, read } = setUp();
  const file = `${text
    .replace('rp_id: localhost', 'rp_id: ${RP_ID:-${DOMAIN}}')
    .replace('\n    - http://localhost:5173', ' ${ORIGINS}')
    .replace('login_enabled: true', 'login_enabled: ${LOGIN:-true}')
    .replace('{ $custom_claim: email }', '${TENANT}')}\ntokens:\n  access_token_ttl: \${TTL:-900}`;
  const staging = { DOMAIN: 'example.com', ORIGINS: ORIGIN, TENANT: '318273645509182737' };
  const origins = [ORIGIN, 'https://www.example.com'];
  const production = { ...staging, ORIGINS: origins.join(), LOGIN: 'false', TTL: '300' };

  for (const [env, passkey, ttl] of [
    [staging, { allowed_origins: [ORIGIN], login_enabled: true }, 900],
    [production, { allowed_origins: origins, login_enabled: false }, 300],
  ]) {
    expect(await apply(file, ['-'], env)).toMatchObject({ status: 0 });
    expect((await read('config/passkey')).config).toMatchObject({
      rp_id: 'example.com',
      ...passkey,
    });
    expect((await read('config/tokens')).access_token_ttl).toBe(ttl);
    expect((await read('config/claims')).config.mapping.email).toBe('318273645509182737');
  }
  expect(await apply('app: [', ['-'])).toMatchObject({
    status: 1,
    output: expect.stringContaining('<stdin>:1: '),
  });
});

test('--check exits with 2 if anything differs, even a secret, and needs only a read key', async () => {
  const { app, text, apply, countEvents } = setUp();
  const whole = text + EXTRAS;
  expect((await apply(whole, ['--check'])).status).toBe(2);
  await apply(whole);
  const MANAGEMENT_API_KEY = (await withNewKey(app, { role: 'read' })).target.key;
  const check = async (content, env) =>
    (await apply(content, ['--check'], { MANAGEMENT_API_KEY, ...env })).status;

  const written = await countEvents();
  expect(await check(whole)).toBe(0);
  expect(await check(whole, { SMTP_PASSWORD: 'other-secret' })).toBe(2);
  expect(await check(whole.replace('events?token=', 'events?key='))).toBe(2);
  expect(await check(whole.replace('name: My app', 'name: Renamed'))).toBe(2);
  expect(await check(whole.replace('level: strict', 'level: high'))).toBe(1);
  expect(await countEvents()).toBe(written);
});

test('a read key can test only so many guesses at a secret', async () => {
  await withReplica(target, { RATE_LIMITS: 'comparisons_per_key=2' }, async (replica) => {
    const admin = await TestApp.bare(replica);
    const reader = await withNewKey(admin, { role: 'read' });
    const guess = (app) =>
      Promise.all([
        app.manage('POST', 'config/preview', {}),
        app.manage('POST', 'webhooks/match', { urls: [] }),
      ]);
    // Three rounds, because a minute may end between two of them.
    const statusesOf = async (app) =>
      [await guess(app), await guess(app), await guess(app)].flat().map(({ status }) => status);
    expect(new Set(await statusesOf(reader))).toEqual(new Set([200, 429]));
    expect(new Set(await statusesOf(admin))).toEqual(new Set([200]));
  });
});

test("another team's webhook is deleted with a warning, unless the file keeps it", async () => {
  const { app, text, apply, read } = setUp();
  await apply(text);
  const theirs = { url: 'http://127.0.0.1:9/events?team=risk', events: ['user.suspended'] };
  const { webhook } = await ok(app.manage('POST', 'config/webhooks', theirs));

  const keeping = `${text}${EXTRAS}other_webhooks: keep`;
  expect((await apply(keeping)).output).toContain(`${webhook.id} at 127.0.0.1:9 stays beside`);
  expect((await read('config/webhooks')).webhooks).toMatchObject([
    { id: webhook.id, ...theirs },
    { events: ['user.deleted'] },
  ]);
  expect(await apply(keeping, ['--check'])).toMatchObject({
    status: 0,
    output: expect.not.stringContaining('webhook'),
  });

  expect((await apply(text + EXTRAS, ['--keep-other-webhooks'])).output).toContain('No changes');

  expect((await apply(text + EXTRAS)).output).toMatch(
    new RegExp(`Warning: The webhook ${webhook.id} .* deletes it.*other_webhooks: keep`),
  );
  expect((await read('config/webhooks')).webhooks).toMatchObject([{ events: ['user.deleted'] }]);
});

test("neither an item of a variable's list nor a URL's query is printed", async () => {
  const { text, apply } = setUp();
  const listed = text.replace('\n    - http://localhost:5173', ' ${ORIGINS}');
  const ORIGINS = 'http://localhost:1,https://a-secret.example.org';
  expect((await apply(listed, ['--dry-run'], { ORIGINS })).output).toContain('${ORIGINS}');
  const keys =
    'migration: { issuer: https://a.example, audience: a, jwks_url: http://127.0.0.1:9/?a-secret }';
  expect((await apply(text + keys, ['--dry-run'])).output).toContain('127.0.0.1:9/?****');
});
