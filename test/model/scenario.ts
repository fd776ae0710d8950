import { expect } from '@jest/globals';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { holdingAt } from '#test/table-lock';
import { email, entry, OTHER_RP, step, TestApp, TRANSFER, WRITE } from '#test/test-app';
import { TestSession } from '#test/test-session';
import { AccessModel } from './access-model.js';

const YEAR = 31_536_000;

/** One of the three newest items, so that most choices meet something that is still in flight. */
export const pick = (items, n) => items.at(-1 - (n % Math.min(items.length, 3)));

/** The service and the model disagree. `rule` is the model's reason, where it can name one. */
export class Disagreement extends Error {
  constructor(message, rule) {
    super(`${message} (${rule ?? 'no single rule'})`);
    this.rule = rule;
  }
}

/** Does each action to the real service and to the model, and fails where they disagree. */
export class Scenario {
  model = new AccessModel();
  logins = [];
  sessions = [];
  registrations = [];
  challenges = [];
  approvals = [];

  static async start(target, inbox, level, outcomes) {
    const app = await TestApp.create({ target, level });
    const scenario = Object.assign(new this(), { app, inbox, outcomes, address: email() });
    scenario.model.level = level;
    scenario.userId = await app.createUser({ identifiers: [scenario.address] });
    await app.configure('delivery', { email: { hook_url: inbox.url } });
    await ok(
      app.manage('POST', 'config/login/otp', { channel_type: 'email', granted_scopes: [WRITE] }),
    );
    await scenario.applySettings();
    await scenario.loginByPassword();
    await scenario.finalize(0);
    return scenario;
  }

  get lastCode() {
    return this.inbox.requests.findLast(({ body }) => body.code).body.code;
  }

  async play(actions) {
    for (const [name, ...choices] of actions) {
      await this[name](...choices);
      await this.observe();
    }
  }

  /** Returns whether the request succeeded, which the model must have foreseen. */
  judge(name, isAllowed, { status, body }, rule) {
    if (Math.floor(status / 100) !== (isAllowed ? 2 : 4)) {
      throw new Disagreement(
        `${name} got ${status} ${body.code ?? ''}`,
        isAllowed ? undefined : rule,
      );
    }
    this.outcomes.add(`${name} ${isAllowed ? 'allowed' : 'refused'}`);
    return isAllowed;
  }

  /** Every session refreshes, and goes on with the access token that it had before. */
  async observe() {
    for (const session of this.sessions.slice(-4)) {
      const { accessToken } = session.client;
      if (this.judge('refresh', this.model.isAlive(session), await session.client.tryRefresh())) {
        const { scope, has_passkey } = session.client.claims;
        if (scope.includes(WRITE)) this.expectWriteGrant(session);
        expect({ scopes: new Set(scope.split(' ').filter(Boolean)), has_passkey }).toEqual({
          scopes: new Set(this.model.grantsOf(session).map((grant) => grant.scope)),
          has_passkey: this.model.hasPasskey,
        });
      }
      session.client.accessToken = accessToken;
    }
  }

  expectWriteGrant(session) {
    const forWriting = session.grants.filter(({ scope, isSpent }) => scope === WRITE && !isSpent);
    const rules = new Set(forWriting.map((grant) => this.model.objectionTo(grant, session)));
    if (rules.has(undefined)) return;
    throw new Disagreement(`a token has ${WRITE}`, rules.size === 1 ? [...rules][0] : undefined);
  }

  addLogin(token, proof) {
    const { generation, changes, isProtected, ownRecovery } = this.model;
    const afterWaitOf = ownRecovery?.isReady ? ownRecovery : undefined;
    this.logins.push({
      token,
      generation,
      changes,
      wasProtected: isProtected,
      afterWaitOf,
      ...proof,
    });
    return this.logins.at(-1);
  }

  async loginByPassword() {
    this.addLogin(await this.app.loginToken(this.userId, { granted_scopes: [WRITE] }));
  }

  async loginByRecovery() {
    const token = await this.app.loginToken(this.userId, { recovery: true });
    this.model.ownRecovery = undefined;
    this.model.newestRecovery = this.addLogin(token, { isRecovery: true });
  }

  async loginByCode() {
    if (!this.model.email) return;
    const { check } = await this.app.startCode({ identifier: this.address });
    const { challenge_token } = await ok(check(this.lastCode));
    this.addLogin(challenge_token, { email: this.model.email });
  }

  async loginByPasskey(n) {
    const passkey = pick(this.model.passkeys, n);
    if (!passkey || !this.model.isLoginEnabled) return;
    const answer = await this.app.tryPasskey(passkey.device);
    if (this.judge('sign-in', this.model.works(passkey), answer)) {
      this.model.use();
      this.addLogin(answer.body.challenge_token, { passkey, quarantines: passkey.quarantines });
    }
  }

  async finalize(n) {
    const login = pick(this.logins, n);
    const answer = await this.app.tryFinalize(login.token);
    if (!this.judge('finalize', this.model.mayFinalize(login), answer)) return;
    login.isUsed = true;
    const { passkey, quarantines, isRecovery, generation } = login;
    const wasTooWeak =
      !passkey && (login.wasProtected || this.model.isProtected || this.model.hasOutranked(login));
    const recovery = isRecovery ? login : undefined;
    const grants = [
      { scope: WRITE, passkey, quarantines, recovery, wasTooWeak, changes: this.model.changes },
    ];
    const session = {
      client: new TestSession(this.app, answer),
      passkey,
      quarantines,
      generation,
      grants,
    };
    session.afterWaitOf = login.afterWaitOf;
    session.carried = this.model.grantsOf(session);
    this.sessions.push(session);
  }

  async beginRegistration(n) {
    const session = pick(this.sessions, n);
    const answer = await session.client.beginRegistration();
    if (!this.judge('begin registration', this.model.mayWrite(session), answer)) return;
    this.registrations.push({ session, rp: this.model.rp, ...answer.body });
  }

  finishRegistration(n) {
    return this.submitRegistration(n, (send) => send());
  }

  /** Its commit waits at a table lock while something else runs to its end. */
  async finishRegistrationSlowly(n, m) {
    // Any change first records the removals that a revocation owes. Left to a consumer, they could
    // meet the lock in a commit that they share with the other request.
    await ok(this.app.manage('DELETE', `users/${this.userId}/passkeys/none`));
    const name = ['suspendForAWhile', 'endSessionsAsAdmin', 'loginByRecovery'][m % 3];
    const { DATABASE_URL } = this.app.target.env;
    const hold = (send) =>
      holdingAt(DATABASE_URL, 'ceremonies.credential_owners', send, () => this[name]());
    return this.submitRegistration(n, hold, 'a write in flight is fenced');
  }

  async submitRegistration(n, deliver, rule) {
    const registration = pick(this.registrations, n);
    if (!registration) return;
    const { session, rp, public_key, registration_token, isFinished } = registration;
    const device = new Authenticator({ counts: true });
    const body = { registration_token, attestation: device.create(public_key) };
    const mayFinish = () => !isFinished && rp === this.model.rp && this.model.mayWrite(session);
    const wasAllowed = mayFinish();
    const answer = await deliver(() => session.client.finishRegistration(body));
    if (!this.judge('finish registration', mayFinish(), answer, wasAllowed ? rule : undefined))
      return;
    registration.isFinished = true;
    const grants = this.model.writeGrantsOf(session);
    for (const grant of grants) grant.isSpent = true;
    this.model.add({ device, rp }, grants);
    if (grants.some(({ ownRecovery }) => ownRecovery)) this.outcomes.add('own recovery completed');
  }

  async beginStepUp(n, m) {
    const [session, scope] = [pick(this.sessions, n), m % 2 ? WRITE : TRANSFER];
    const { model } = this;
    const ownRecovery = model.recoveryFinishedBy(session, scope);
    const factor = ownRecovery ? 'email' : model.factorFor(scope);
    const answer = await session.client.requestStepUp(scope);
    const canAnswer =
      factor === 'passkey'
        ? model.passkeys.some((passkey) => model.mayApprove(passkey, scope))
        : Boolean(factor) && (!ownRecovery || ownRecovery.email === model.email);
    const isAllowed = model.isAlive(session) && canAnswer;
    if (!this.judge('begin step-up', isAllowed, answer)) return;
    expect(claimsOf(answer.body.challenge_token).current_step).toBe(`verify_${factor}`);
    const { rp, transferSeconds: seconds } = this.model;
    this.challenges.push({ session, scope, factor, rp, seconds, ownRecovery, body: answer.body });
  }

  async answerStep(n, m) {
    const challenge = pick(this.challenges, n);
    if (!challenge) return;
    const { session, scope, factor, body, rp, token } = challenge;
    const passkey = factor === 'passkey' ? pick(this.model.passkeys, m) : undefined;
    const answer = passkey
      ? await session.client.answerStep(body, passkey.device)
      : await this.answerByCode(body);
    const hasFactor = passkey
      ? this.model.works(passkey) && rp === this.model.rp
      : Boolean(this.model.email);
    const isProven = !token && this.model.isAlive(session) && hasFactor;
    if (isProven && passkey) this.model.use();
    const counts =
      this.model.isStillOffered(challenge) && (!passkey || this.model.mayApprove(passkey, scope));
    if (!this.judge('answer step', isProven && counts, answer)) return;
    Object.assign(challenge, {
      token: answer.body.challenge_token,
      passkey,
      quarantines: passkey?.quarantines,
      email: this.model.email,
      changes: this.model.changes,
    });
    this.approvals.push(challenge);
  }

  async answerByCode({ challenge_token }) {
    const sent = await this.app.front('POST', 'otp', { challenge_token });
    if (sent.status !== 204) return sent;
    const headers = { 'x-verification-token': sent.headers['x-verification-token'] };
    return this.app.front('POST', 'otp/check', { challenge_token, code: this.lastCode }, headers);
  }

  async collect(n) {
    const challenge = pick(this.approvals, n);
    if (!challenge) return;
    const { session, scope, passkey, quarantines, ownRecovery, token } = challenge;
    if (
      !this.judge(
        'collect',
        this.model.mayCollect(challenge),
        await session.client.tryRefresh(token),
      )
    )
      return;
    challenge.isCollected = true;
    const wasTooWeak = !passkey && this.model.hasOutranked(challenge);
    session.grants.push({
      scope,
      passkey,
      quarantines,
      ownRecovery,
      wasTooWeak,
      changes: this.model.changes,
    });
    session.carried = this.model.grantsOf(session);
  }

  async removePasskey(n, m) {
    const [session, passkey] = [pick(this.sessions, n), pick(this.model.passkeys, m)];
    if (!passkey) return;
    const answer = await session.client.call('DELETE', `me/passkeys/${passkey.device.id}`);
    const mayRemove = this.model.mayRemove(session);
    const isAllowed = mayRemove && this.model.outranks(session, passkey);
    const rule = mayRemove ? 'a passkey for another RP ID is guarded' : undefined;
    if (this.judge('remove', isAllowed, answer, rule)) this.model.remove(passkey, session);
  }

  async removePasskeyAsAdmin(n) {
    const passkey = pick(this.model.passkeys, n);
    if (!passkey) return;
    await ok(this.app.manage('DELETE', `users/${this.userId}/passkeys/${passkey.device.id}`));
    this.model.remove(passkey);
  }

  async revokeAll(n) {
    const session = pick(this.sessions, n);
    const { model } = this;
    const mayAsk = model.isProtected ? model.mayRemove(session) : model.isAlive(session);
    const isAllowed = mayAsk && model.passkeys.every((each) => model.outranks(session, each));
    const answer = await session.client.call('POST', 'me/revoke?target=all');
    const rule = mayAsk ? 'a passkey for another RP ID is guarded' : undefined;
    if (!this.judge('revoke all', isAllowed, answer, rule)) return;
    model.revoke(model.passkeys);
    model.ownRecovery = undefined;
  }

  async endSessionsAsAdmin() {
    await ok(this.app.manage('DELETE', `users/${this.userId}/sessions`));
    this.model.revoke([]);
  }

  async suspendForAWhile() {
    for (const status of ['suspended', 'active']) {
      await ok(this.app.manage('PUT', `users/${this.userId}/status`, { status }));
    }
    this.model.revoke([]);
    this.model.ownRecovery = undefined;
  }

  /** What the support desk does after a theft. It keeps the oldest passkey, or none. */
  async lockDown(n) {
    const removed = this.model.passkeys.slice(n % 2);
    const ids = removed.map(({ device }) => device.id);
    const user = `users/${this.userId}`;
    if (this.app.target.isReleased) {
      // Release 0.2.0 has no lockdown, and its guide tells the desk to do this.
      for (const id of ids) await ok(this.app.manage('DELETE', `${user}/passkeys/${id}`));
      await ok(this.app.manage('DELETE', `${user}/sessions`));
    } else {
      await ok(
        this.app.manage('POST', `${user}/lockdown`, { remove_passkeys: n % 2 ? ids : 'all' }),
      );
    }
    this.model.lockDown(removed);
  }

  async revokeOthers(n) {
    const session = pick(this.sessions, n);
    const answer = await session.client.call('POST', 'me/revoke?target=others');
    if (!this.judge('revoke others', this.model.isAlive(session), answer)) return;
    for (const other of this.sessions) other.isEnded ||= other !== session;
  }

  async toggleEmail() {
    const method = this.model.email ? 'DELETE' : 'POST';
    await ok(this.app.manage(method, `users/${this.userId}/identifiers`, this.address));
    this.model.email = this.model.email ? undefined : {};
  }

  reconfigure(n, m) {
    const { model } = this;
    if (n % 4 === 0) model.guardsStranded = m % 3 === 0 && !this.app.target.isReleased;
    if (n % 4 === 0) model.level = model.level === 'strict' ? 'compatible' : 'strict';
    if (n % 4 === 1) model.rp = model.rp === 'first' ? 'second' : 'first';
    if (n % 4 === 2) model.isLoginEnabled = m % 3 > 0;
    if (n % 4 === 3) model.transferSeconds = [null, 400, 600, 800][m % 4];
    return this.applySettings();
  }

  async applySettings() {
    const { level, guardsStranded, rp, isLoginEnabled, transferSeconds, wantsOldPasskey } =
      this.model;
    const entriesFor = (scope, granted_for) =>
      [
        ['passkey', 'verify_passkey'],
        ['email_address', 'verify_email'],
      ].map(([type, key]) =>
        entry(scope, {
          identifier_types: [type],
          steps: [step(key, 1, 300)],
          grant_mode: 'session-bound',
          granted_for,
          min_passkey_age:
            wantsOldPasskey && scope === TRANSFER && type === 'passkey' ? YEAR : undefined,
        }),
      );
    await this.app.configure('protection', {
      level,
      guard_stranded_passkeys: guardsStranded || undefined,
    });
    await this.app.setPasskeySettings({
      ...(rp === 'second' && OTHER_RP),
      login_enabled: isLoginEnabled,
      granted_scopes: [WRITE],
      on_cloned_passkey: this.app.target.isReleased ? undefined : 'quarantine',
    });
    await this.app.configure('stepup', {
      allowed_scopes: [
        ...entriesFor(WRITE, 600),
        ...(transferSeconds ? entriesFor(TRANSFER, transferSeconds) : []),
      ],
    });
  }
}
