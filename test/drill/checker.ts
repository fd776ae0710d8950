import { expect } from '@jest/globals';
import { Database, migrate } from '#libs/database';
import {
  eventLogSchema,
  feedHead,
  isStorageCompact,
  readFeed,
  toCloudEvents,
} from '#libs/event-store';
import { PUBLISHED_TYPES, topicOf } from '#libs/streams';
import { kcat } from '#test/kafka';
import { createDatabase } from '#test/launch';
import { eventually } from '#test/waiting';
import { projectionSchema } from '../../apps/projection/src/migrations/projection.schema.js';
import { READ_MODELS } from '../../apps/projection/src/read-models/rebuild-read-model.js';

const RECOVERY_MS = 120_000;

/** Compares what was answered with the log, the topics and the read models. */
export class Checker {
  events = [];
  position = 0;

  constructor(env, traffic) {
    Object.assign(this, { env, traffic, database: new Database(env.DATABASE_URL, 2) });
  }

  async check() {
    expect(this.traffic.violations).toEqual([]);
    await eventually(() => this.checkAnsweredWrites(), RECOVERY_MS);
    await eventually(() => this.checkTopics(), RECOVERY_MS);
    await this.checkReadModels();
    for (const { name, request } of sample(this.traffic.spent.splice(0), 40)) {
      expect(`${name} again: ${(await request()).status}`).toMatch(/ 4\d\d$/);
    }
  }

  async readLog() {
    for (const head = await feedHead(this.database); this.position < head;) {
      const page = await readFeed(this.database, this.position, 5000);
      this.events.push(...toCloudEvents(page.events));
      this.position = page.position;
    }
  }

  async checkAnsweredWrites() {
    await this.readLog();
    const stored = new Set();
    for (const { type, data } of this.events) {
      const {
        user_id,
        session_id,
        challenge_id,
        credential_id = data.credential?.credential_id,
      } = data;
      for (const id of [user_id, session_id, challenge_id, credential_id])
        stored.add(`${type} ${id}`);
    }
    expect(this.traffic.answered.filter((write) => !stored.has(write))).toEqual([]);
    const grants = this.events.flatMap(({ data }) => data.challenge_id ?? []);
    expect(new Set(grants).size).toBe(grants.length);
  }

  async checkTopics() {
    for (const type of PUBLISHED_TYPES) {
      const expected = this.events.filter((event) => event.type === type);
      if (expected.length === 0) continue;
      const records = await kcat(this.env, topicOf(type));
      const published = new Set(
        records.map(({ payload }) => /"id":"(evt_\w+)"/.exec(payload)?.[1]),
      );
      expect(expected.filter(({ id }) => !published.has(id)).slice(0, 3)).toEqual([]);
    }
  }

  /** The fresh rebuild goes into another database, so that it cannot mend what it is to judge. */
  async checkReadModels() {
    const url = await createDatabase();
    await migrate(url, [eventLogSchema, projectionSchema]);
    const fresh = new Database(url, 1);
    // It decides whether `activity` has rows for sign-ins.
    if (!(await isStorageCompact(this.database)))
      await fresh.query('DELETE FROM event_log.compact_storage');
    let applied = 0;
    await eventually(async () => {
      await this.readLog();
      const unapplied = this.events.slice(applied);
      applied = this.events.length;
      for (const model of READ_MODELS.values()) await model.apply(fresh, unapplied);
      for (const { table } of READ_MODELS.values()) {
        const digest = `SELECT count(*), md5(string_agg(r::text, '' ORDER BY r::text COLLATE "C")) FROM ${table} r`;
        expect(await this.database.query(digest)).toEqual(await fresh.query(digest));
      }
    }, RECOVERY_MS).finally(() => fresh.close());
  }
}

function sample(items, count) {
  const stride = Math.ceil(items.length / count) | 1;
  return items.filter((_, index) => index % stride === 0);
}
