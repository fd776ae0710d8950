import { ok } from '#test/http';
import { legacyPasskey } from '#test/legacy-passkey';
import { tokenOf } from '#test/notices';
import { startWaiting } from '#test/own-recovery';
import { eventually } from '#test/waiting';
import { pick, Scenario } from './scenario.js';

const WAIT = 60;

/** Adds the actions that release 0.2.0 lacks: clones, passkey age, "not me" and recovery without the desk. */
export class SelfServiceScenario extends Scenario {
  links = [];
  requests = 0;

  /** `target.passTime` moves the service's clock. */
  static async start(...given) {
    const scenario = await super.start(...given);
    const { app } = scenario;
    await app.configure('pages', { url: 'https://example.com' });
    await app.configure('notices', { send: ['passkey_added', 'recovery_started'] });
    await app.configure('recovery', { wait_seconds: WAIT });
    return scenario;
  }

  async importOldPasskey() {
    const { passkey: device, record } = legacyPasskey({ counts: true });
    const { model } = this;
    await ok(
      this.app.manage('POST', `users/${this.userId}/passkeys`, { ...record, created_at: 1 }),
    );
    // An import proves nothing of the user, so it ends neither a lockdown nor a recovery.
    const { isLockedDown, ownRecovery } = model;
    model.add({ device, rp: model.rp, isOld: true });
    Object.assign(model, { isLockedDown, ownRecovery });
  }

  toggleMinimumAge() {
    this.model.wantsOldPasskey = !this.model.wantsOldPasskey;
    return this.applySettings();
  }

  /** The owner signs in, and a copy then signs with the same counter. */
  async useClone(n) {
    const passkey = pick(this.model.passkeys, n);
    if (!passkey || !this.model.isLoginEnabled) return;
    await this.loginByPasskey(n);
    const { device } = passkey;
    this.judge('clone', false, await this.app.tryPasskey(device, { signCount: device.signCount }));
    if (!this.model.works(passkey)) return;
    passkey.isQuarantined = true;
    passkey.quarantines++;
  }

  /** The newest passkey in quarantine, or else the newest of all. */
  get suspect() {
    const { passkeys } = this.model;
    return passkeys.findLast(({ isQuarantined }) => isQuarantined) ?? passkeys.at(-1);
  }

  async release(n) {
    const [session, passkey] = [pick(this.sessions, n), this.suspect];
    if (!passkey) return;
    const answer = await session.client.call('POST', `me/passkeys/${passkey.device.id}/release`);
    const isAllowed = this.model.mayRelease(session) && !passkey.isRemoved;
    if (this.judge('release', isAllowed, answer)) passkey.isQuarantined = false;
  }

  async releaseAsAdmin() {
    const passkey = this.suspect;
    if (!passkey || passkey.isRemoved) return;
    await ok(this.app.manage('POST', `users/${this.userId}/passkeys/${passkey.device.id}/release`));
    passkey.isQuarantined = false;
  }

  /** Only a user's first notices come at once, so the model follows the links of those. */
  async submitRegistration(...given) {
    const { model, links } = this;
    const count = model.passkeys.length;
    await super.submitRegistration(...given);
    if (model.passkeys.length === count || !model.email || links.length === 2) return;
    const token = await eventually(() => tokenOf(this.noticesOf('passkey_added')[links.length]));
    const { email, newestRecovery } = model;
    links.push({ token, passkey: model.passkeys.at(-1), email, newestRecovery });
  }

  noticesOf(kind) {
    const bodies = this.inbox.requests.map(({ body }) => body);
    return bodies.filter(({ notice, user_id }) => notice === kind && user_id === this.userId);
  }

  async dispute(n) {
    const link = pick(this.links, n);
    if (!link) return;
    const answer = await this.app.front('POST', 'notices/dispute', { token: link.token });
    if (!this.judge('dispute', this.model.mayDispute(link), answer)) return;
    link.isUsed = true;
    this.model.lockDown(this.model.disputedWith(link.passkey));
  }

  /** For the same reason, and so that no token outlives the waits, a user asks twice at most. */
  async askForRecovery(n) {
    const [session, { model }] = [pick(this.sessions, n), this];
    if (this.requests === 2) return;
    const answer = await session.client.call('POST', 'me/recovery');
    if (!this.judge('ask', model.mayAskForRecovery(session), answer) || model.ownRecovery) return;
    this.requests++;
    await startWaiting(session.client);
    model.ownRecovery = { email: model.email };
  }

  waitForRecovery() {
    const { ownRecovery } = this.model;
    if (!ownRecovery || ownRecovery.isReady) return;
    this.app.target.passTime(WAIT + 1);
    ownRecovery.isReady = true;
  }

  async cancelRecovery(n) {
    const session = pick(this.sessions, n);
    const answer = await session.client.call('DELETE', 'me/recovery');
    if (this.judge('cancel', this.model.isAlive(session), answer))
      this.model.ownRecovery = undefined;
  }

  beginWriteStepUp(n) {
    return this.beginStepUp(n, 1);
  }
}
