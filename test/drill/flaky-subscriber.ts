import { HANG, subscribe } from '#test/receiver';

/** Fails 30% of calls, but no event more than twice, so that the drill need not wait for hours. */
export class FlakySubscriber {
  types = ['user.passkey.registered', 'user.passkey.deleted', 'user.passkey.assertion_failed'];
  accepted = new Set();
  failuresOf = new Map();
  calls = 0;
  failures = 0;

  static async start(app) {
    const subscriber = new FlakySubscriber();
    await subscribe(
      app,
      subscriber.types,
      ({ body }) => body && subscriber.answer(body.events[0].id),
    );
    return subscriber;
  }

  answer(id) {
    if (this.onHeld) {
      this.onHeld();
      this.onHeld = undefined;
      return HANG;
    }
    const before = this.failuresOf.get(id) ?? 0;
    if (this.failures / ++this.calls >= 0.3 || before === 2) return void this.accepted.add(id);
    this.failures++;
    this.failuresOf.set(id, before + 1);
    return { status: 500 };
  }

  /** Leaves the next call unanswered, and does `harm` while it is open. */
  async duringADelivery(harm) {
    await new Promise((resolve) => (this.onHeld = resolve));
    await harm();
  }
}
