import { join } from 'node:path';
import { newFolder } from '../../support/launch.js';
import { provision } from '../../support/separated.js';
import { prepareDatabase, startCluster } from '../keyloom.js';
import { alternate, lossOf } from '../load.js';

const POPULATION = 3200;

/** What separate roles cost a cluster's sign-ins. The machine drifts, so the rounds are many and short. */
export default async function measureRoles(stage, isQuick) {
  const shared = await startCluster(stage, await prepareDatabase(POPULATION));
  const prepared = await prepareDatabase(POPULATION);
  const DATA_DIR = newFolder();
  await provision(prepared.env, join(DATA_DIR, 'services'));
  const separate = await startCluster(stage, { ...prepared, env: { ...prepared.env, DATA_DIR } });

  const signingIn = (cluster) => [cluster, (client) => cluster.signIn(client)];
  const results = await alternate(
    { shared: signingIn(shared), separate: signingIn(separate) },
    { rounds: isQuick ? 9 : 40, seconds: 2, warmUpSeconds: 30 },
  );
  return { cost: lossOf(results.separate.rates, results.shared.rates), ...results };
}
