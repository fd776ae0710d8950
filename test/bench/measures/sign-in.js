import { checkAsShipped } from '../as-shipped.js';
import { startListeners, timeDeliveries } from '../delivery.js';
import { startKeycloak } from '../keycloak/start.js';
import { warmUpKeycloak } from '../keycloak/warm-up.js';
import {
  prepareDatabase,
  startCluster,
  startStandalone,
  WITHOUT_LIMITS_AND_LOGS,
} from '../keyloom.js';
import { alternate, median, round } from '../load.js';
import { startPeer } from '../peer.js';
import { familyMemoryMb } from '../proc.js';
import measureRoundTrips from './round-trips.js';
import measureStorage from './storage.js';

const POPULATION = 3200;

const FULL = {
  signIn: { rounds: 5, seconds: 6, warmUpSeconds: 15 },
  refresh: { rounds: 5, seconds: 3, warmUpSeconds: 3 },
  delivery: { seconds: 30, warmUpSeconds: 15 },
};
const QUICK = {
  signIn: { rounds: 3, seconds: 3, warmUpSeconds: 7 },
  refresh: { rounds: 3, seconds: 1.5, warmUpSeconds: 2 },
  delivery: { seconds: 6, warmUpSeconds: 5 },
};

/** In the order of a round, in which those that are compared most closely are neighbours. */
async function startContestants(stage, hasKeycloak) {
  const newDatabase = () => prepareDatabase(POPULATION);
  return {
    ...(hasKeycloak && { keycloak: await startKeycloak(stage, POPULATION) }),
    peer: await startPeer(stage, POPULATION),
    standalone: await startStandalone(stage, await newDatabase()),
    standalone_bare: await startStandalone(stage, await newDatabase(), WITHOUT_LIMITS_AND_LOGS),
    cluster: await startCluster(stage, await newDatabase()),
    two_workers: await startPeer(stage, POPULATION, 2),
  };
}

function race(contestants, operation, plan) {
  const entries = Object.entries(contestants)
    .filter(([, contestant]) => operation in contestant)
    .map(([name, contestant]) => [name, [contestant, (client) => contestant[operation](client)]]);
  return alternate(Object.fromEntries(entries), plan);
}

/** The rate that is lost, round by round, since the machine drifts by more than this difference. */
function costInPercent({ standalone, standalone_bare }) {
  const kept = standalone.rates.map((rate, index) => rate / standalone_bare.rates[index]);
  return Number(((1 - median(kept)) * 100).toFixed(1));
}

function peakMemoryOf({ cluster, ...others }) {
  const { gateway, ...services } = cluster.pids;
  const single = Object.entries(others).map(([name, { pids }]) => [name, Object.values(pids)[0]]);
  return Object.fromEntries(
    [...single, ...Object.entries(services)].map(([name, pid]) => [name, familyMemoryMb(pid)]),
  );
}

async function measureUnderLoad({ postgresPid }, isQuick) {
  await using cleanup = new AsyncDisposableStack();
  const stage = { cleanup, postgresPid };
  const plan = isQuick ? QUICK : FULL;
  const contestants = await startContestants(stage, !isQuick);
  const { keycloak, standalone, cluster } = contestants;

  const keycloakWarmUp = keycloak && (await warmUpKeycloak(keycloak));
  const signIn = await race(contestants, 'signIn', plan.signIn);
  const refresh = await race(contestants, 'refresh', plan.refresh);

  const arrivals = await startListeners(stage, cluster);
  const atHalfLoad = (seconds) =>
    timeDeliveries(cluster, arrivals, signIn.cluster.rate / 2, seconds);
  await atHalfLoad(plan.delivery.warmUpSeconds);
  const delivery = await atHalfLoad(plan.delivery.seconds);
  const memory = peakMemoryOf(contestants);
  for (const keyloom of [standalone, cluster]) await checkAsShipped(keyloom);
  return {
    sign_in: signIn,
    refresh,
    keycloak_warm_up: keycloakWarmUp ?? null,
    delivery_at_half_load: delivery,
    peak_memory_mb: memory,
  };
}

/** Keyloom with its defaults beside its peers, and what one sign-in costs the database. */
export default async function measureSignIn(stage, isQuick) {
  const underLoad = await measureUnderLoad(stage, isQuick);
  const { sign_in: signIn, refresh } = underLoad;
  const { sign_in: trips } = await measureRoundTrips(stage, isQuick);
  const storage = await measureStorage(stage, isQuick);
  const ratio = (ours, theirs) => (theirs ? round(ours.rate / theirs.rate) : null);
  return {
    ...underLoad,
    storage,
    round_trips_per_sign_in: {
      requests: trips.round_trips,
      followers: trips.followers.total,
      other_background: trips.other_background.total,
    },
    limits_and_logs_cost_percent: {
      sign_in: costInPercent(signIn),
      refresh: costInPercent(refresh),
    },
    standalone_vs_peer: ratio(signIn.standalone, signIn.peer),
    cluster_vs_peer: ratio(signIn.cluster, signIn.peer),
    standalone_p99_vs_peer: round(signIn.standalone.p99_ms / signIn.peer.p99_ms),
    refresh_vs_sign_in: ratio(refresh.standalone, signIn.standalone),
    standalone_vs_keycloak: ratio(signIn.standalone, signIn.keycloak),
    refresh_vs_keycloak: ratio(refresh.standalone, refresh.keycloak),
    cluster_vs_two_workers: ratio(signIn.cluster, signIn.two_workers),
  };
}
