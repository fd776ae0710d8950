import { setTimeout as sleep } from 'node:timers/promises';
import { Authenticator } from '#test/authenticator';
import { claimsOf, ok } from '#test/http';
import { TestSession } from '#test/test-session';
import { TRANSFER } from '#test/test-app';

const MAX_JOURNEYS = 20_000;

/** Steady traffic that remembers every answer. A journey is dropped at its first 503. */
export class Traffic {
  counts = { journeys: 0, ceremonies: 0, interrupted: 0 };
  /** `<event type> <id>` for each write that was answered. */
  answered = [];
  /** Requests that succeeded once and must never succeed again. */
  spent = [];
  violations = [];

  constructor(app, workerCount = 4) {
    Object.assign(this, { app, workerCount });
  }

  start() {
    this.isRunning = true;
    this.workers = Array.from({ length: this.workerCount }, () => this.work());
  }

  async pause() {
    this.isRunning = false;
    await Promise.all(this.workers ?? []);
  }

  async work() {
    while (this.isRunning && this.counts.journeys < MAX_JOURNEYS) {
      try {
        await this.journey();
        this.counts.journeys++;
      } catch (error) {
        const isOutage = error.status === 503 || /^(ECONN|EPIPE)/.test(error.code);
        if (isOutage) this.counts.interrupted++;
        else this.violations.push(error.stack);
        // Pacing, so that an outage is not hammered.
        await sleep(100);
      }
    }
  }

  /** Sends a single-use request twice at once, and answers the one success. */
  async once(name, request) {
    const answers = await Promise.all([request(), request()]);
    const successes = answers.filter(({ status }) => status === 200);
    if (successes.length > 1) throw new Error(`${name} worked twice`);
    if (answers.some(({ status }) => status === 500)) throw new Error(`${name} answered 500`);
    if (successes.length === 0)
      await ok(answers.find(({ status }) => status === 503) ?? answers[0]);
    this.spent.push({ name, request });
    return successes[0];
  }

  requireHasPasskey(claims, expected) {
    if (claims.has_passkey !== expected)
      throw new Error(`has_passkey is not ${expected} for ${claims.sub}`);
  }

  async journey() {
    const { app, answered, counts } = this;
    const userId = await app.createUser();
    answered.push(`user.created ${userId}`);
    const first = await app.signIn(userId);
    answered.push(`user.session.created ${first.id}`);
    this.requireHasPasskey(first.claims, false);

    const passkey = new Authenticator();
    await ok(first.register(passkey));
    answered.push(`user.passkey.registered ${passkey.id}`);
    counts.ceremonies++;
    this.requireHasPasskey(await first.refresh(), true);

    const login = await app.prepareLogin(passkey);
    const { challenge_token } = (await this.once('a sign-in', () => app.finishLogin(login))).body;
    answered.push(`user.passkey.used ${passkey.id}`);
    const finalize = () => app.front('POST', 'login/finalize', { challenge_token });
    const session = new TestSession(app, await this.once('a login token', finalize));
    answered.push(`user.session.created ${session.id}`);
    counts.ceremonies++;
    this.requireHasPasskey(session.claims, true);

    const challenge = await ok(session.requestStepUp(TRANSFER));
    const approval = (await this.once('a step', () => session.answerStep(challenge, passkey))).body
      .challenge_token;
    await this.once('a grant', () => session.tryRefresh(approval));
    answered.push(`user.stepup.granted ${claimsOf(approval).challenge_id}`);
    counts.ceremonies++;

    const ending = counts.journeys % 3;
    if (ending === 0) return;
    if (ending === 1) await ok(app.manage('DELETE', `users/${userId}/passkeys/${passkey.id}`));
    else await ok(session.call('POST', 'me/revoke?target=all'));
    answered.push(`user.passkey.deleted ${passkey.id}`);
    if (ending === 2) answered.push(`user.session.revoked ${first.id}`);
    this.requireHasPasskey((await app.signIn(userId)).claims, false);
    const refused = await app.tryPasskey(passkey);
    if (refused.status === 200) throw new Error('a removed passkey signed in');
  }
}
