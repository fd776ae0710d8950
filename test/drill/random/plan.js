import { diceFor } from './dice.js';

/** The replicas of the last release. The services that take most of the traffic have a second. */
export const RELEASED_REPLICAS = [
  ...['config', 'sessions', 'sessions-2', 'ceremonies', 'ceremonies-2'],
  ...['step-up', 'projection', 'webhooks'],
];

/** The upgrade brings this service. */
export const NEW_REPLICA = 'notices';

export const REPLICAS = [...RELEASED_REPLICAS, NEW_REPLICA];

const POSTGRES_LINKS = [...REPLICAS.map((name) => `postgres/${name}`), 'postgres', 'postgres'];
const CEREMONIES_LINKS = ['rpc/ceremonies', 'rpc/ceremonies-2', 'rpc'];

// Each row is a kind, its targets and its weight. A restart costs seconds of CPU, so few are drawn.
const REPEATED = [
  ['kill', REPLICAS, 12],
  ['pause', [...REPLICAS, 'kafka'], 18],
  ['black hole', POSTGRES_LINKS, 16],
  ['black hole', ['kafka'], 9],
  ['black hole', CEREMONIES_LINKS, 9],
  ['slow link', POSTGRES_LINKS, 10],
  ['slow link', ['kafka'], 8],
  ['slow link', CEREMONIES_LINKS, 8],
  ['key rotation', ['access', 'challenge', 'webhook'], 5],
  ['key rotation', ['management'], 3],
  ['database crash', ['postgres'], 1],
  ['kill', ['kafka'], 1],
];
const WEIGHTED = REPEATED.flatMap((row) => Array(row[2]).fill(row));

// These happen once, within this share of the run. The subscriber's outage comes early, because
// the retries after it take as long again.
const SINGLE = [
  ['upgrade', [0.05, 0.1]],
  ['subscriber outage', [0.05, 0.3]],
  ['master key rotation', [0.12, 0.18]],
  ['separation', [0.2, 0.25]],
  ['switchover', [0.35, 0.55]],
  ['compaction', [0.35, 0.45]],
  ['backup', [0.6, 0.7]],
  ['restore', [0.75, 0.85]],
];

// Even the shortest plan has these, which come while the app sends notices.
const OF_NOTICES = [
  ['kill', [NEW_REPLICA]],
  ['pause', [NEW_REPLICA]],
  ['black hole', [`postgres/${NEW_REPLICA}`]],
];

// Beyond the first, there is one of these for this many faults.
const OCCASIONAL = [
  ['archive', [0.5, 0.95], 25],
  ['root key rotation', [0.3, 0.95], 50],
];

/** The kinds of fault that must be over before one of this kind begins. The shares above agree. */
const NEEDS = {
  // The upgrade rolls out the new master key.
  'master key rotation': ['upgrade'],
  separation: ['master key rotation'],
  switchover: ['upgrade'],
  compaction: ['upgrade'],
  archive: ['upgrade'],
  'root key rotation': ['separation'],
  // The restored server has no replica to switch over to.
  backup: ['separation', 'switchover'],
  restore: ['backup'],
};

/** The kinds of fault that must be over before this one begins. */
export function needsOf({ kind, target }) {
  return target === NEW_REPLICA ? ['upgrade'] : (NEEDS[kind] ?? []);
}

/** With this many faults, a plan has every kind. */
export const FEWEST_FAULTS =
  SINGLE.length + OCCASIONAL.length + OF_NOTICES.length + REPEATED.length;

/**
 * Bursts of faults that overlap. A burst starts once `after` ceremonies are done, so that faults
 * spread over the traffic on a machine of any speed.
 */
export function drawPlan({ seed, faults, ceremonies, outage }) {
  const dice = diceFor(seed, 'plan');
  const spare = faults - FEWEST_FAULTS;
  const more = OCCASIONAL.flatMap((row) => Array(Math.floor(spare / row[2])).fill(row));
  const extra = Array.from({ length: spare - more.length }, () => dice.pick(WEIGHTED));
  const deck = dice.shuffle([...REPEATED, ...extra]).map((row) => drawFault(dice, row));
  const groups = [];
  while (deck.length > 0) groups.push(deck.splice(0, dice.between(2, 4)));

  for (const [kind, shares] of [...SINGLE, ...OCCASIONAL, ...more]) {
    const [first, last] = shares.map((share) => Math.floor(share * groups.length));
    const ms = kind === 'subscriber outage' ? outage * 1000 : dice.between(1000, 5000);
    groups[dice.between(first, last)].push({ kind, delayMs: dice.between(0, 600), ms });
  }
  const upgrade = groups.findIndex((group) => group.some(({ kind }) => kind === 'upgrade'));
  for (const fault of groups.slice(0, upgrade + 1).flat())
    if (fault.target === NEW_REPLICA) fault.target = dice.pick(RELEASED_REPLICAS);
  for (const row of OF_NOTICES)
    groups[dice.between(upgrade + 1, groups.length - 1)].push(drawFault(dice, row));

  return groups.map((group, index) => ({
    after: Math.ceil((ceremonies * (index + 1)) / (groups.length + 1)),
    faults: group,
  }));
}

function drawFault(dice, [kind, targets]) {
  return {
    kind,
    target: dice.pick(targets),
    delayMs: dice.between(0, 600),
    // Some outlast Keyloom's timeouts: 3 s for a call, 9 s for a query, 10 s for a Kafka session.
    ms: dice.chance(0.15) ? dice.between(3500, 12_000) : dice.between(400, 2200),
    ...(kind === 'slow link' && { latencyMs: dice.between(20, 400) }),
    // Losing only the replies leaves writes that happened and were never confirmed.
    ...(kind === 'black hole' && { onlyReplies: dice.chance(0.4), resets: dice.chance(0.5) }),
  };
}
