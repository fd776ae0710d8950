import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { waitUntil } from '#libs/local';
import { APP_ID, managerOf, prepareDatabase, startCluster, startStandalone } from '../keyloom.js';
import { alternate, check, memoryMb, percentile, round, runRound } from '../load.js';
import { startPeer } from '../peer.js';

const POPULATION = 3200;

/** From an event's time, taken just before its commit, to a downstream consumer and to a webhook. */
async function measureDelivery({ cleanup }, cluster, perSecond, seconds) {
  const delays = { kafka: [], webhook: [] };
  let since = Infinity;
  const note = (path, time) =>
    Date.parse(time) >= since && delays[path].push(Date.now() - Date.parse(time));

  const consumer = cluster.kafka.client.consumer({ groupId: 'bench', maxWaitTimeInMs: 500 });
  cleanup.defer(() => consumer.disconnect());
  await consumer.connect();
  await consumer.subscribe({ topic: 'session.created' });
  await consumer.run({
    autoCommit: false,
    eachMessage: async ({ message }) => note('kafka', JSON.parse(message.value).time),
  });

  const receiver = createServer(async (request, response) => {
    for (const { created_at } of (await json(request)).events) note('webhook', created_at);
    response.end();
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  cleanup.defer(() => receiver.close().closeAllConnections());
  const subscription = {
    url: `http://127.0.0.1:${receiver.address().port}`,
    events: ['user.session.created'],
  };
  await managerOf(cluster.env)('POST', `/${APP_ID}/config/webhooks`, subscription);

  const isQueueEmpty = async () =>
    (
      await cluster.database.query(
        'SELECT FROM webhooks.deliveries WHERE next_attempt_at IS NOT NULL LIMIT 1',
      )
    ).length === 0;
  for (const duration of [seconds / 2, seconds]) {
    if (duration === seconds) since = Date.now();
    await runRound(cluster, (client) => cluster.signIn(client), duration, { perSecond });
    check(await waitUntil(isQueueEmpty, 120_000), 'webhooks did not catch up');
  }
  check(
    await waitUntil(async () => delays.kafka.length === delays.webhook.length, 10_000),
    'events are missing',
  );
  const summary = (values) => ({
    p50_ms: percentile(values, 0.5),
    p99_ms: percentile(values, 0.99),
  });
  return {
    per_second: round(perSecond),
    kafka: summary(delays.kafka),
    webhook: summary(delays.webhook),
  };
}

export default async function measureSignIn(stage, isQuick) {
  const peer = await startPeer(stage, POPULATION);
  const standalone = await startStandalone(stage, await prepareDatabase(POPULATION));
  const cluster = await startCluster(stage, await prepareDatabase(POPULATION));
  const plan = isQuick
    ? { rounds: 3, seconds: 3, warmUpSeconds: 7 }
    : { rounds: 5, seconds: 8, warmUpSeconds: 20 };
  const doing = (contestant, operation) => [contestant, (client) => contestant[operation](client)];

  const signIn = await alternate(
    {
      peer: doing(peer, 'signIn'),
      standalone: doing(standalone, 'signIn'),
      cluster: doing(cluster, 'signIn'),
    },
    plan,
  );
  const refresh = await alternate(
    { standalone: doing(standalone, 'refresh'), cluster: doing(cluster, 'refresh') },
    { rounds: 3, seconds: plan.seconds / 2, warmUpSeconds: 2 },
  );
  const delivery = await measureDelivery(stage, cluster, signIn.cluster.rate / 2, isQuick ? 6 : 30);
  const { gateway, ...measured } = { ...peer.pids, ...standalone.pids, ...cluster.pids };
  return {
    sign_in: signIn,
    refresh,
    delivery_at_half_load: delivery,
    peak_memory_mb: Object.fromEntries(
      Object.entries(measured).map(([name, pid]) => [name, memoryMb(pid)]),
    ),
    standalone_vs_peer: round(signIn.standalone.rate / signIn.peer.rate),
    cluster_vs_peer: round(signIn.cluster.rate / signIn.peer.rate),
    standalone_p99_vs_peer: round(signIn.standalone.p99_ms / signIn.peer.p99_ms),
    refresh_vs_sign_in: round(refresh.standalone.rate / signIn.standalone.rate),
  };
}
