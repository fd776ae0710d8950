import { diceFor } from './dice.js';
import { Journey } from './journey.js';

// Many, because Keyloom's batches then fill, and each request costs less.
const CLIENTS = 128;
const KEPT_FOR_REPLAY = 2000;
const REPLAYS_PER_JOURNEY = 2;

/** Journeys side by side. Between them, requests of earlier journeys are sent again. */
export class Load {
  ceremonies = 0;
  journeys = 0;
  #dead = [];
  #isRunning = true;

  constructor(client, seed, wanted) {
    Object.assign(this, { client, seed });
    // A short run takes fewer clients, so that its journeys reach their revocations among the faults.
    this.clients = Math.min(CLIENTS, Math.ceil(wanted / 200));
    this.finished = Promise.all(Array.from({ length: this.clients }, () => this.#work()));
  }

  async stop() {
    this.#isRunning = false;
    await this.finished;
  }

  async #work() {
    while (this.#isRunning && !this.client.signal.aborted) {
      const dice = diceFor(this.seed, `journey ${this.journeys++}`);
      const journey = new Journey(this.client, dice, () => this.ceremonies++);
      await journey.run();
      this.#dead.push(...dice.shuffle(journey.dead).slice(0, REPLAYS_PER_JOURNEY * 2));
      this.#dead.splice(0, this.#dead.length - KEPT_FOR_REPLAY);
      for (let count = 0; count < REPLAYS_PER_JOURNEY; count++) await dice.pick(this.#dead)?.();
    }
  }
}
