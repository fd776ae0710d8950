import { beforeAll, expect, test } from '@jest/globals';
import { Keyring, keysSchema } from '#libs/keys';
import { RateLimiter, rateLimitsSchema } from '#libs/rate-limits';
import { newSecrets } from '#test/launch';
import { useDatabase } from '#test/storage';
import { race } from '#test/waiting';

const storage = useDatabase([keysSchema, rateLimitsSchema]);
const CAP = 200;
const RATE_LIMITS = { requests_per_client: CAP, codes_per_client_total: CAP };

let replicas;
beforeAll(async () => {
  const keyring = await Keyring.open(storage.database, [newSecrets().MASTER_KEY]);
  replicas = [0, 1, 2].map(
    () => new RateLimiter({ env: { RATE_LIMITS } }, storage.database, keyring),
  );
});

async function admitted(count, limiterOf, name, subject) {
  let total = 0;
  for (let done = 0; done < count; done += 10) {
    const answers = await race(10, (n) => limiterOf(done + n).admits(name, subject));
    total += answers.filter(Boolean).length;
  }
  return total;
}

/** A loop that never waited for these could outrun one replica's, on a busy machine. */
const backgroundShares = () =>
  Promise.all(
    replicas.flatMap(({ local }) => [...local.counts.values()].map(({ sharing }) => sharing)),
  );

const countRows = async () =>
  (await storage.database.query('SELECT FROM rate_limits.counters')).length;

test('a client that is far from its limit costs the database nothing', async () => {
  const before = await countRows();
  for (let n = 0; n < 9; n++) await replicas[0].require('requests_per_client', 'quiet');
  expect(await countRows()).toBe(before);
});

test('one process admits exactly the limit, also to a burst', async () => {
  expect(await admitted(300, () => replicas[0], 'requests_per_client', 'steady')).toBe(CAP);
  const burst = await race(300, () => replicas[0].admits('requests_per_client', 'burst'));
  expect(burst.filter(Boolean)).toHaveLength(CAP);
});

test('a burst that uses up the limit leaves no more to be admitted', async () => {
  const burst = await race(CAP, () => replicas[0].admits('requests_per_client', 'spent'));
  expect(burst.filter(Boolean)).toHaveLength(CAP);
  expect(await admitted(30, () => replicas[0], 'requests_per_client', 'spent')).toBe(0);
});

test('replicas admit the limit, and at most a tenth more for each further one', async () => {
  const inTurn = await admitted(400, (n) => replicas[n % 3], 'requests_per_client', 'spread');
  const oneByOne = await admitted(
    900,
    (n) => replicas[Math.floor(n / 300)],
    'requests_per_client',
    'moving',
  );
  for (const total of [inTurn, oneByOne]) {
    expect(total).toBeGreaterThanOrEqual(CAP);
    expect(total).toBeLessThanOrEqual(CAP * 1.2);
  }
});

test('what one replica charges and another refunds does not add up', async () => {
  const limits = [{ name: 'requests_per_client', subject: ['office'] }];
  for (let n = 0; n < CAP * 3; n++) {
    await expect(replicas[0].admitsAll(limits)).resolves.toBe(true);
    await replicas[1].refund(limits);
    await backgroundShares();
  }
});

test('a limit on codes is exact across replicas', async () => {
  expect(
    await admitted(900, (n) => replicas[Math.floor(n / 300)], 'codes_per_client_total', 'a'),
  ).toBe(CAP);
});
