import { startListeners, timeDeliveries } from '../delivery.js';
import { prepareDatabase, startCluster, startStandalone } from '../keyloom.js';
import { alternate, memoryMb, round } from '../load.js';
import { startPeer } from '../peer.js';

const POPULATION = 3200;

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
  const arrivals = await startListeners(stage, cluster);
  const atHalfLoad = (seconds) =>
    timeDeliveries(cluster, arrivals, signIn.cluster.rate / 2, seconds);
  await atHalfLoad(isQuick ? 5 : 30);
  const delivery = await atHalfLoad(isQuick ? 6 : 60);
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
