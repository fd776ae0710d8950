import { startListeners, timeDeliveries } from '../delivery.js';
import { prepareDatabase, startCluster } from '../keyloom.js';
import { alternate } from '../load.js';

/** Delays at shares of the rate that the cluster reaches with no subscriber. */
export default async function measureDelivery(stage, isQuick) {
  const cluster = await startCluster(stage, await prepareDatabase(3200));
  const { peak } = await alternate(
    { peak: [cluster, (client) => cluster.signIn(client)] },
    { rounds: 3, seconds: isQuick ? 2 : 8, warmUpSeconds: 20 },
  );
  const arrivals = await startListeners(stage, cluster);
  const seconds = isQuick ? 15 : 60;
  await timeDeliveries(cluster, arrivals, peak.rate / 2, 30);
  return {
    half_load: await timeDeliveries(cluster, arrivals, peak.rate / 2, seconds),
    quarter_load: await timeDeliveries(cluster, arrivals, peak.rate / 4, seconds),
  };
}
