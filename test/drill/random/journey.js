import { randomBytes, randomUUID } from 'node:crypto';
import { Authenticator } from '../../support/authenticator.ts';
import { claimsOf, SCOPE } from './client.js';

// Each credential has an id of its own, but making a key pair for each would cost the most.
const KEY_PAIRS = Array.from({ length: 16 }, () => new Authenticator());
const RACED_SHARE = 0.1;

// A token's end is its signature, which tells it from any other and opens nothing.
const named = (token) => `token ${token.slice(-16)}`;

const timesOf = ({ record: { sent, ended } }) => ({ sent, ended });

/**
 * One user's life: a registration, sign-ins and step-ups, a revocation, and then attempts with all
 * that it revoked. It judges nothing. It only says what each request means, for the checker.
 */
export class Journey {
  /** Requests that have worked, or rest on something revoked, and so must never work again. */
  dead = [];

  constructor(client, dice, onCeremony) {
    Object.assign(this, { client, dice, onCeremony });
    const id = randomBytes(16).toString('base64url');
    this.passkey = Object.assign(Object.create(dice.pick(KEY_PAIRS)), { id });
    this.credential = `passkey ${id}`;
  }

  async run() {
    if (!(await this.createUser())) return;
    let session = await this.handOver([this.access]);
    if (!session || !(await this.register(session))) return;
    await this.refresh(session);
    for (let left = this.dice.between(8, 48); left > 0; left--) {
      if (this.dice.chance(0.1)) await this.stepUp(session);
      else session = (await this.signIn()) ?? session;
    }
    await this.revokeAndTry(session);
  }

  /** Sends a single-use request, sometimes twice at once. */
  async spend(send) {
    const copies = this.dice.chance(RACED_SHARE) ? [send, send] : [send];
    const answers = await Promise.all(copies.map((copy) => this.client.persist(copy)));
    const success = answers.find(Boolean);
    if (success) this.dead.push(send);
    return success;
  }

  async ceremony(send) {
    const success = await this.spend(send);
    if (success) this.onCeremony();
    return success;
  }

  post(path, body, meaning, headers) {
    return this.client.front('POST', path, body, { user: this.user, ...meaning }, headers);
  }

  manage(method, path, body, meaning) {
    return this.client.manage(method, path, body, { user: this.user, ...meaning });
  }

  asSession(session, method, path, body, meaning) {
    const uses = [...session.uses, ...(meaning?.uses ?? [])];
    const headers = { authorization: `Bearer ${session.accessToken}` };
    const premises = { user: this.user, uses, issued: session.issued };
    return this.client.front(method, path, body, { ...meaning, ...premises }, headers);
  }

  async createUser() {
    const value = `${randomUUID()}@example.com`;
    const body = { identifiers: [{ type: 'email_address', value }] };
    const learn = ({ id }) => ({ wrote: [`user.created ${id}`], mailbox: `${id} ${value}` });
    const created = await this.spend(
      this.client.manage('POST', 'users', body, { spends: `address ${value}`, learn }),
    );
    this.user = created?.body.id;
    // Everything that `me/revoke?target=all` ends.
    this.access = `access ${this.user}`;
    return created;
  }

  /** A session from the backend's login token. */
  async handOver(uses) {
    const body = { granted_scopes: ['prld:passkey:write'] };
    const made = await this.client.persist(
      this.manage('POST', `users/${this.user}/login_tokens`, body),
    );
    // Deleting the management key that made it may void the login token.
    return made && this.finalize(made, { uses, mayUse: made.record.uses }, uses);
  }

  finalization(login, premises) {
    const { challenge_token } = login.body;
    const learn = ({ access_token }) => {
      const { sid, has_passkey } = claimsOf(access_token);
      return { wrote: [`user.session.created ${sid}`], hasPasskey: has_passkey };
    };
    const effect = { spends: named(challenge_token), writes: `user.session.created ${this.user}` };
    return this.post(
      'login/finalize',
      { challenge_token },
      { issued: timesOf(login), learn, ...premises, ...effect },
    );
  }

  async finalize(login, premises, sessionUses) {
    const answer = await this.spend(this.finalization(login, premises));
    if (!answer) return undefined;
    const { sid } = claimsOf(answer.body.access_token);
    const name = `session ${sid}`;
    return keepTokens(
      { id: sid, name, uses: [name, ...sessionUses], issued: timesOf(answer) },
      answer,
    );
  }

  async register(session) {
    const path = 'me/passkeys/register';
    const begun = await this.client.persist(
      this.asSession(session, 'POST', `${path}/begin`, { username: 'ada' }),
    );
    if (!begun) return undefined;
    const { registration_token, public_key } = begun.body;
    const body = { registration_token, attestation: this.passkey.create(public_key) };
    return this.ceremony(
      this.asSession(session, 'POST', `${path}/finish`, body, {
        ...{ adds: this.credential, spends: named(registration_token) },
        writes: `user.passkey.registered ${this.passkey.id}`,
        learn: ({ already_registered }) => already_registered && { isRepeat: true },
      }),
    );
  }

  get use() {
    return { uses: [this.credential], writes: `user.passkey.used ${this.passkey.id}` };
  }

  /** Returns the answer that has the login token. */
  async assert() {
    const begun = await this.client.persist(this.post('login/passkey/begin'));
    if (!begun) return undefined;
    const { login_token, public_key } = begun.body;
    const body = { login_token, assertion: this.passkey.get(public_key) };
    const meaning = { spends: named(login_token), issued: timesOf(begun), ...this.use };
    return this.ceremony(this.post('login/passkey/finish', body, meaning));
  }

  async signIn() {
    const login = await this.assert();
    return login && this.finalize(login, { uses: [this.credential] }, [this.access]);
  }

  refreshing(session, step_up_token) {
    const grant = step_up_token && {
      uses: [...session.uses, this.credential],
      spends: named(step_up_token),
      writes: `user.stepup.granted ${claimsOf(step_up_token).challenge_id}`,
    };
    const meaning = {
      ...{ uses: session.uses, issued: session.issued, ...grant },
      learn: ({ access_token }) => ({ hasPasskey: claimsOf(access_token).has_passkey }),
      // A refresh token that comes again too late is taken for stolen.
      ifRepeated: { mayRevoke: [session.name] },
    };
    const headers = { 'x-refresh-token': session.refreshToken };
    return this.post('refresh', { step_up_token }, meaning, headers);
  }

  async refresh(session) {
    const answer = await this.client.persist(this.refreshing(session));
    if (answer) keepTokens(session, answer);
  }

  /** Returns the step-up token. */
  async approve(session) {
    const asked = await this.client.persist(
      this.asSession(
        session,
        'POST',
        'stepup/request',
        { scope: SCOPE },
        { uses: [this.credential] },
      ),
    );
    if (!asked) return undefined;
    const { challenge_token, public_key_credential_request_options: options } = asked.body;
    const body = { challenge_token, passkey_assertion: this.passkey.get(options) };
    const meaning = { spends: named(challenge_token), ...this.use };
    const answer = await this.ceremony(
      this.asSession(session, 'POST', 'stepup/continue', body, meaning),
    );
    return answer?.body.challenge_token;
  }

  async stepUp(session) {
    const approval = await this.approve(session);
    const collected = approval && (await this.spend(this.refreshing(session, approval)));
    if (!collected) return;
    const { accessToken: access_token } = keepTokens(session, collected);
    const meaning = { uses: session.uses, issued: session.issued, spends: named(access_token) };
    await this.spend(this.manage('POST', 'grants/redeem', { access_token, scope: SCOPE }, meaning));
  }

  revocation(session) {
    const { user, credential, access } = this;
    const removal = `user.passkey.deleted ${this.passkey.id}`;
    const ending = `user.session.revoked ${session.id}`;
    const meaning = (revokes, ...wrote) => ({ revokes, learn: () => ({ wrote }) });
    const removePasskey = meaning([credential], removal);
    const endSession = { ...meaning([session.name], ending), concerns: session.issued };
    const endAll = meaning([credential, access], removal, ending);
    return this.dice.pick([
      this.manage('DELETE', `users/${user}/passkeys/${this.passkey.id}`, undefined, removePasskey),
      this.manage('DELETE', `users/${user}/sessions/${session.id}`, undefined, endSession),
      this.asSession(session, 'POST', 'me/revoke?target=all', undefined, endAll),
    ]);
  }

  async revokeAndTry(session) {
    const { client } = this;
    const [login, approval] = await Promise.all([this.assert(), this.approve(session)]);
    const [, raced] = await Promise.all([client.persist(this.revocation(session)), this.signIn()]);

    if (approval) await this.spend(this.refreshing(session, approval));
    const read = this.asSession(session, 'GET', 'me/passkeys');
    if (!(await client.persist(read))) this.dead.push(read);
    await Promise.all([
      raced && this.refresh(raced),
      login && this.finalize(login, { uses: [this.credential] }, [this.access]),
      this.assert(),
      this.handOver([]),
    ]);
  }
}

function keepTokens(session, { body, headers }) {
  const tokens = { accessToken: body.access_token, refreshToken: headers['x-refresh-token'] };
  return Object.assign(session, tokens);
}
