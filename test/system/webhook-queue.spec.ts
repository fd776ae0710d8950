import { expect, test } from '@jest/globals';
import { prune } from '#libs/database';
import { ok } from '#test/http';
import { query } from '#test/launch';
import { subscribe } from '#test/receiver';
import { dumpDatabase, withDatabase } from '#test/storage';
import { TestApp } from '#test/test-app';
import { IS_PAST_KEEPING } from '../../apps/webhooks/src/deliveries/delivery-log.js';

test('a delivery is given up after two weeks, stays visible, can be replayed, and is pruned in the end', async () => {
  const app = await TestApp.bare();
  const { DATABASE_URL } = app.target.env;
  const hook = await subscribe(app, ['user.created'], () => ({ status: 503 }));
  const age = async (days) => {
    const statement = `UPDATE webhooks.deliveries SET give_up_at = give_up_at - make_interval(days => $2),
      next_attempt_at = next_attempt_at - interval '1 day' WHERE webhook_id = $1`;
    await query(DATABASE_URL, statement, [hook.webhook.id, days]);
    await withDatabase(DATABASE_URL, (database) =>
      prune(database, 'webhooks.deliveries', IS_PAST_KEEPING),
    );
  };
  await app.createUser();
  await hook.settledAs(['pending']);
  await age(13);
  await hook.received(2);
  await hook.settledAs(['pending']);
  await age(1);
  const [{ id }] = await hook.settledAs(['failed']);
  await age(15);

  hook.respond = () => {};
  await ok(hook.manage('POST', `/deliveries/${id}/replay`));
  await hook.settledAs(['succeeded']);
  await age(31);
  expect(await hook.deliveries()).toEqual([]);

  const dump = await dumpDatabase(DATABASE_URL);
  expect(
    [hook.webhook.id, hook.webhook.secret, hook.url].map((text) => dump.includes(text)),
  ).toEqual([true, false, false]);
});
