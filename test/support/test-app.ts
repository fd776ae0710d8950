import { randomUUID } from 'node:crypto';
import { Authenticator, ORIGIN } from './authenticator.js';
import { ok, send } from './http.js';
import { startReceiver } from './receiver.js';
import { defaultTarget } from './target.js';
import { TestSession } from './test-session.js';
import { eventually } from './waiting.js';

export const WRITE = 'prld:passkey:write';
export const TRANSFER = 'transfer:write';

export const PASSKEY_SETTINGS = {
  rp_id: 'example.com',
  rp_name: 'Example',
  allowed_origins: [ORIGIN],
  login_enabled: true,
};

/** Another relying party, which the same pages may use. */
export const OTHER_RP = {
  rp_id: 'example.org',
  allowed_origins: ['https://example.org'],
  related_origins: [ORIGIN],
};

export const step = (key, order = 1, expiration_duration = 120) => ({
  order,
  key,
  expiration_duration,
});

export function entry(scope, direct = {}) {
  const steps = (direct.status ?? 'review') === 'review' ? [step('verify_passkey')] : undefined;
  const usual = { status: 'review', grant_mode: 'single-use', granted_for: 600, steps };
  return { scope, mode: 'direct', direct: { identifier_types: ['passkey'], ...usual, ...direct } };
}

/** An entry that grants at once to anyone with an email address. */
export function instant(scope, direct = {}) {
  return entry(scope, { identifier_types: ['email_address'], status: 'continue', ...direct });
}

export const FALLBACK_ENTRIES = [
  entry(TRANSFER),
  entry(TRANSFER, {
    identifier_types: ['email_address', 'phone_number'],
    steps: [step('verify_sms')],
  }),
];

export const email = (value = `${randomUUID()}@example.com`) => ({ type: 'email_address', value });
export const phone = (value) => ({ type: 'phone_number', value });

/** One app, driven through the public API alone. */
export class TestApp {
  constructor(target, id) {
    Object.assign(this, { target, id });
  }

  static async bare(target = defaultTarget(), name = 'Test') {
    const headers = { authorization: `Bearer ${target.key}` };
    const body = { name };
    const { app } = await ok(send('POST', `${target.url}/v2/session/apps`, { body, headers }));
    return new TestApp(target, app.id);
  }

  /** With passkey sign-in, a passkey step-up for transfers, and the `has_passkey` claim. */
  static async create({ passkey = {}, entries = [entry(TRANSFER)], level, target, name } = {}) {
    const app = await TestApp.bare(target, name);
    if (level) await app.configure('protection', { level });
    await app.setPasskeySettings(passkey);
    await app.configure('stepup', { allowed_scopes: entries });
    const has_passkey = { $input: 'has_passkey', $type: 'bool' };
    await app.configure('claims', { mapping: { has_passkey } });
    return app;
  }

  /** The same app through another process. */
  via(target) {
    return new TestApp(target, this.id);
  }

  manage(method, path, body) {
    const headers = { authorization: `Bearer ${this.target.key}` };
    return send(method, `${this.target.url}/v2/session/apps/${this.id}/${path}`, { body, headers });
  }

  front(method, path, body, headers) {
    const { url, frontUrl = url } = this.target;
    return send(method, `${frontUrl}/apps/${this.id}/v1/session/${path}`, { body, headers });
  }

  /** Has codes delivered to a receiver, and returns it. */
  async openInbox() {
    const inbox = await startReceiver();
    const hook = { hook_url: inbox.url };
    await this.configure('delivery', { email: hook, sms: hook });
    return Object.assign(inbox, {
      last: () => inbox.requests.at(-1).body,
      /** Waits for this many codes. Without sign-up, a code can arrive after its response. */
      recipients: (count) =>
        eventually(() => {
          if (inbox.requests.length < count) throw new Error(`fewer than ${count} codes arrived`);
          return inbox.requests.map(({ body }) => body.to);
        }),
    });
  }

  /** Asks for a code, and returns the ways to go on with it. */
  async startCode(body) {
    const answer = await this.front('POST', 'otp', body);
    await ok(answer);
    const headers = { 'x-verification-token': answer.headers['x-verification-token'] };
    const { challenge_token } = body;
    return {
      answer,
      check: (code, more, extra) =>
        this.front(
          'POST',
          'otp/check',
          { code, challenge_token, ...more },
          { ...headers, ...extra },
        ),
      retry: () => this.front('POST', 'otp/retry', undefined, headers),
    };
  }

  jwks() {
    return ok(send('GET', `${this.target.url}/apps/${this.id}/.well-known/jwks.json`));
  }

  configure(section, body) {
    return ok(this.manage('PUT', `config/${section}`, body));
  }

  setPasskeySettings(changes) {
    return this.configure('passkey', { ...PASSKEY_SETTINGS, ...changes });
  }

  async createUser(body = { identifiers: [email()] }) {
    return (await ok(this.manage('POST', 'users', body))).id;
  }

  async loginToken(userId, body = {}) {
    return (await ok(this.manage('POST', `users/${userId}/login_tokens`, body))).challenge_token;
  }

  tryFinalize(challenge_token, headers) {
    return this.front('POST', 'login/finalize', { challenge_token }, headers);
  }

  async finalize(challenge_token, headers) {
    const answer = await this.tryFinalize(challenge_token, headers);
    await ok(answer);
    return new TestSession(this, answer);
  }

  /** A session from a login token, for a new user unless one is given. */
  async signIn(userId, granted_scopes = [WRITE]) {
    const id = userId ?? (await this.createUser());
    return this.finalize(await this.loginToken(id, { granted_scopes }));
  }

  /** A new user with a passkey, and the session that added it. */
  async enrol(options) {
    const session = await this.signIn();
    const passkey = new Authenticator(options);
    await ok(session.register(passkey));
    return { session, passkey, userId: session.userId };
  }

  /** The body for `login/passkey/finish`. */
  async prepareLogin(passkey, twist) {
    const { public_key, login_token } = await ok(this.front('POST', 'login/passkey/begin'));
    return { login_token, assertion: passkey.get(public_key, twist) };
  }

  finishLogin(body) {
    return this.front('POST', 'login/passkey/finish', body);
  }

  async tryPasskey(passkey, twist) {
    return this.finishLogin(await this.prepareLogin(passkey, twist));
  }

  async signInWithPasskey(passkey, twist) {
    return this.finalize((await ok(this.tryPasskey(passkey, twist))).challenge_token);
  }
}
