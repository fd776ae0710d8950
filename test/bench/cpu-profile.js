const LISTED = 30;

// Whatever these files call counts for them, such as the check of the token that says whom to charge.
const FEATURES = {
  rate_limits:
    /\/libs\/rate-limits\/src\/(?!client-network)|\/limits\/(request-limits|sender-finder)/,
  request_log: /\/node_modules\/(pino|sonic-boom)\/|\/gathered-output\.js/,
};

/** A package, one of Keyloom's folders, or nothing for Node's own code. */
function areaOf({ url, functionName }) {
  if (['(garbage collector)', '(program)', '(idle)'].includes(functionName)) return functionName;
  return (
    /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)?.[1] ??
    /\/dist\/((?:apps|libs)\/[^/]+)/.exec(url)?.[1]
  );
}

function nameOf({ url, functionName, lineNumber }) {
  const place = url && ` ${url.split('/').at(-1)}:${lineNumber + 1}`;
  return `${functionName || '(anonymous)'}${place}`;
}

/** Says whose time each node of the call tree is. Node's own functions count for their caller. */
function attribute(nodes) {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const owners = new Map();
  const visit = ({ id, callFrame, children = [] }, caller) => {
    const [area, name] = [areaOf(callFrame), nameOf(callFrame)];
    const feature = Object.keys(FEATURES).find((each) => FEATURES[each].test(callFrame.url));
    const owner = {
      ...caller,
      ...(area && { area, caller: `${area}: ${name}` }),
      // A hook calls back into Fastify to go on with the request.
      ...((feature || callFrame.url.endsWith('fastify/lib/hooks.js')) && { feature }),
    };
    owners.set(id, { ...owner, leaf: name });
    for (const child of children) visit(byId.get(child), owner);
  };
  visit(nodes[0], { area: 'node', caller: 'node' });
  return owners;
}

/** Where the thread of a `.cpuprofile` was busy between two readings of the monotonic clock, in µs. */
export function summarizeProfile({ nodes, samples, timeDeltas, startTime }, from, to) {
  const owners = attribute(nodes);
  let time = startTime;
  const taken = samples
    .filter((_, index) => (time += timeDeltas[index]) >= from && time <= to)
    .map((id) => owners.get(id));
  const busy = taken.filter(({ area }) => area !== '(idle)');
  const percentOf = (part, whole) => Math.round((part.length / whole.length) * 1000) / 10;
  const sharesBy = (key, part = busy, listed = LISTED) =>
    Object.fromEntries(
      [...Map.groupBy(part, (owner) => owner[key])]
        .sort(([, a], [, b]) => b.length - a.length)
        .slice(0, listed)
        .map(([name, group]) => [name, percentOf(group, busy)]),
    );
  return {
    samples: taken.length,
    busy_percent: percentOf(busy, taken),
    percent_by_feature: Object.fromEntries(
      Object.keys(FEATURES).map((name) => {
        const own = busy.filter(({ feature }) => feature === name);
        return [name, { total: percentOf(own, busy), ...sharesBy('area', own) }];
      }),
    ),
    percent_by_area: sharesBy('area', busy, Infinity),
    percent_by_function: sharesBy('caller'),
    percent_by_innermost_function: sharesBy('leaf'),
  };
}
