/*
 * A history is `{ requests, replacements, log, topics, subscriber, readModel, notices, noticesOn }`.
 *
 * A request has `request` (method and path), `sent` and `ended` (on one clock), `status` (null if
 * the connection failed), and whichever of these apply:
 *
 *   spends      the single-use thing that it presents
 *   isRepeat    its answer said that an earlier request had done the work
 *   uses        the revocable things that it rests on
 *   issued      `sent` and `ended` of the request that gave out its session or, without one, its token
 *   concerns    the same for a session that it only names
 *   mayUse      things whose revocation may end it, and need not
 *   revokes     the things that are dead once it has succeeded
 *   mayRevoke   the things that it can end without saying so
 *   mayFail     an error code that is a right answer to it
 *   writes      the fact that it adds to the log, once for each thing spent
 *   wrote       facts that its success promises
 *   mailbox     the id and the address of the user that it created
 *   user, adds, hasPasskey   whose it is, the passkey it registers, and the claim in its token
 *
 * `log` lists the published events in order as `{ id, type, about }`, where `about` lists ids, the
 * user's first. It includes those in the archive's files. A fact is a type and one of those ids.
 * An event that the restore lost has `isLost`, and one that came after the restore has `isAfterRestore`.
 * `topics` lists records as `{ id, subject, version }`. `readModel` and `subscriber.accepted` list event
 * ids, and `subscriber.types` says what it subscribed to.
 *
 * `notices` lists what the app's delivery hook accepted, as `{ kind, user, to, url, at }`. `noticesOn` has
 * `sent` and `ended` of the requests that switched them on.
 *
 * `replacements` lists each replacement of the root key, with `sent` and `ended`. That of the restore
 * also has `backedUp`, a time before its backup.
 */

const [REGISTERED, DELETED] = ['user.passkey.registered', 'user.passkey.deleted'];
const PASSKEY_CHANGES = [REGISTERED, DELETED];
const REPORTED = { passkey_added: REGISTERED, passkey_removed: DELETED };

export const succeeded = ({ status }) => status >= 200 && status < 300;

/** Such a request may have happened, may not have, or may still happen later. */
export const isUnanswered = ({ status }) => status === null || status === 503;

/** Returns, for each rule, how many cases it judged and which of them broke it. Pure. */
export function checkHistory(history) {
  const index = indexOf(history);
  return Object.fromEntries(
    Object.entries(RULES).map(([rule, casesOf]) => {
      const verdict = { checked: 0, violations: [] };
      for (const [holds, evidence] of casesOf(history, index)) {
        verdict.checked++;
        if (!holds) verdict.violations.push(evidence);
      }
      return [rule, verdict];
    }),
  );
}

function groupBy(items, keysOf) {
  const groups = new Map();
  for (const item of items) {
    for (const key of [keysOf(item) ?? []].flat()) {
      if (groups.has(key)) groups.get(key).push(item);
      else groups.set(key, [item]);
    }
  }
  return groups;
}

const factsOf = ({ type, about }) => about.map((id) => `${type} ${id}`);

function indexOf({ requests, replacements, log, notices }) {
  const restore = replacements.find((each) => 'backedUp' in each);
  const lost = groupBy(
    log.filter(({ isLost }) => isLost),
    factsOf,
  );
  const hasLostAddition = (user) =>
    lost.has(`user.created ${user}`) || lost.has(`${REGISTERED} ${user}`);
  return {
    restore,
    lost,
    /** Whether it came after the restore, for a user who lost their account or their passkey in it. */
    isOrphaned: ({ user, ended }) => ended > restore?.sent && hasLostAddition(user),
    stored: groupBy(log, factsOf),
    writers: groupBy(requests, ({ writes }) => writes),
    spenders: groupBy(requests, ({ spends }) => spends),
    revokers: groupBy(requests, ({ revokes }) => revokes),
    suspects: groupBy(requests, ({ mayRevoke }) => mayRevoke),
    told: groupBy(notices, ({ kind, user }) => (kind === 'passkey_added' ? user : [])),
    adders: groupBy(requests, ({ adds, user }) => adds && user),
  };
}

const among = (groups, keys = []) => keys.flatMap((key) => groups.get(key) ?? []);
const idsOf = (events) => events.map(({ id }) => id);
const countSpent = (requests) => new Set(requests.map(({ spends }) => spends)).size;
const certainlyBefore = (first, second) => succeeded(first) && first.ended < second.sent;
const possiblyBefore = (first, second) =>
  (succeeded(first) || isUnanswered(first)) && first.sent < second.ended;

function* eachIn(ids, events) {
  const found = new Set(ids);
  for (const event of events) yield [found.has(event.id), event];
}

// Each rule yields its cases as `[holds, evidence]`. Consumers may still mend a breach of these.
const NOTHING_IS_LOST = {
  *'an answered write is in the log'({ requests }, { stored, writers, restore, isOrphaned }) {
    // A consumer records some of what a revocation ends, and the restore may have come first.
    const mayBeCutShort = ({ revokes, sent, ended }) =>
      revokes && ended > restore?.backedUp && sent < restore.ended;
    for (const request of requests.filter(succeeded)) {
      if (mayBeCutShort(request) || isOrphaned(request)) continue;
      for (const fact of request.wrote ?? []) yield [stored.has(fact), { fact, request }];
    }
    for (const [fact, attempts] of writers) {
      const answered = countSpent(attempts.filter(succeeded));
      const found = among(stored, [fact]).length;
      if (answered > 0) yield [found >= answered, { fact, answered, found }];
    }
  },

  'an event is on its topic': ({ log, topics }) =>
    eachIn(
      idsOf(topics),
      log.filter(({ isLost }) => !isLost),
    ),

  'an event reached the subscriber': ({ log, subscriber: { accepted, types } }) =>
    eachIn(
      accepted,
      log.filter(({ type, isLost }) => types.includes(type) && !isLost),
    ),

  "a user's last passkey change is in the read model"({ log, readModel }) {
    const changes = log.filter(({ type }) => PASSKEY_CHANGES.includes(type));
    const latest = new Map(changes.map((event) => [event.about[0], event]));
    // The projection may have read a lost change from its topic, or not.
    return eachIn(
      readModel,
      latest.values().filter(({ isLost }) => !isLost),
    );
  },

  // Each user has one address and registers one passkey.
  *'a registration was told to its user'({ noticesOn }, { adders, told, lost }) {
    for (const [user, attempts] of adders) {
      const isOwed = attempts.some(succeeded) && attempts[0].sent > noticesOn?.ended;
      if (isOwed && !lost.has(`${REGISTERED} ${user}`)) yield [told.has(user), attempts];
    }
  },
};

export const EVENTUAL_RULES = Object.keys(NOTHING_IS_LOST);

const RULES = {
  ...NOTHING_IS_LOST,

  'a published event is in the log': ({ log, topics, subscriber }) =>
    eachIn(
      idsOf(log),
      [...new Set([...idsOf(topics), ...subscriber.accepted])].map((id) => ({ id })),
    ),

  *'a notice told its user of something that happened'(
    { requests, notices, noticesOn },
    { stored, adders },
  ) {
    const mailboxes = new Set(requests.map(({ mailbox }) => mailbox));
    for (const notice of notices) {
      const { kind, user, to } = notice;
      const isOld =
        kind === 'passkey_added' &&
        among(adders, [user]).some((it) => certainlyBefore(it, noticesOn));
      const hasHappened = stored.has(`${REPORTED[kind]} ${user}`);
      yield [hasHappened && !isOld && mailboxes.has(`${user} ${to}`), notice];
    }
  },

  *"a registration's notices had one link"({ replacements }, { adders, told, restore }) {
    for (const [user, notices] of told) {
      const span = { sent: adders.get(user)?.[0].sent, ended: notices.at(-1).at };
      const between = replacements.filter((it) => mayHaveEnded(it, span, span));
      // A restore takes the queue back. A new root key signs the same notice's id anew.
      if (between.includes(restore)) continue;
      const links = notices.map(({ url }) =>
        between.length > 0 ? url?.replace(/\.[^.]+$/, '') : url,
      );
      yield [links.every((link) => link !== undefined && link === links[0]), notices];
    }
  },

  *'nothing single-use worked twice'(_history, { spenders, writers, stored, lost }) {
    // The address of a user who was lost is free again.
    const stands = ({ isRepeat, wrote = [] }) =>
      !isRepeat && !wrote.some((fact) => fact.startsWith('user.created') && lost.has(fact));
    for (const attempts of spenders.values()) {
      const successes = attempts.filter((attempt) => succeeded(attempt) && stands(attempt));
      if (attempts.length > 1) yield [successes.length <= 1, successes];
    }
    // The log also shows a second effect whose answer was lost.
    for (const [fact, attempts] of writers) {
      const [spent, found] = [countSpent(attempts), among(stored, [fact]).length];
      yield [found <= spent, { fact, spent, found }];
    }
  },

  *'nothing revoked worked'({ requests }, { revokers }) {
    for (const request of requests) {
      const revocation = among(revokers, request.uses).find((it) => certainlyBefore(it, request));
      if (revocation && !isUnanswered(request))
        yield [!succeeded(request), { revocation, request }];
    }
  },

  *'nothing from before a new root key worked'({ requests, replacements }) {
    for (const request of requests.filter((it) => it.issued && !isUnanswered(it))) {
      const replacement = replacements.find(
        ({ sent, ended }) => request.issued.ended < sent && ended < request.sent,
      );
      if (replacement) yield [!succeeded(request), { replacement, request }];
    }
  },

  *'a removal that the restore lost was repeated'({ log }, { stored, lost }) {
    for (const removal of log.filter(({ type, isLost }) => type === DELETED && isLost)) {
      const credential = removal.about.at(-1);
      if (lost.has(`${REGISTERED} ${credential}`)) continue;
      yield [stored.get(`${DELETED} ${credential}`).some((it) => it.isAfterRestore), removal];
    }
  },

  *'published versions rose across the restore'({ log, topics }) {
    const later = new Set(idsOf(log.filter(({ isAfterRestore }) => isAfterRestore)));
    for (const records of groupBy(topics, ({ subject }) => subject).values()) {
      const { before, after } = Object.groupBy(records, ({ id }) =>
        later.has(id) ? 'after' : 'before',
      );
      if (!before || !after) continue;
      const highest = Math.max(...before.map(({ version }) => version));
      yield [after.every(({ version }) => version > highest), { highest, after }];
    }
  },

  *'has_passkey was never stale'({ requests }, { adders, revokers, isOrphaned }) {
    for (const request of requests.filter((it) => succeeded(it) && it.user && 'hasPasskey' in it)) {
      if (isOrphaned(request)) continue;
      const passkeys = [...groupBy(among(adders, [request.user]), ({ adds }) => adds)].map(
        ([passkey, additions]) => ({ additions, removals: among(revokers, [passkey]) }),
      );
      const isHeld = passkeys.some((passkey) => isCertainlyHeld(passkey, request));
      const isGone = passkeys.every((passkey) => isCertainlyGone(passkey, request));
      if (isHeld || isGone) yield [request.hasPasskey === isHeld, { request, passkeys }];
    }
  },

  // Without this, a Keyloom that refused everything would pass.
  *'a refusal had a cause'(
    { requests, replacements },
    { spenders, revokers, suspects, restore, isOrphaned },
  ) {
    for (const request of requests.filter((it) => !succeeded(it) && !isUnanswered(it))) {
      const things = [request.uses, request.mayUse, request.revokes].flatMap((some) => some ?? []);
      const rivals = [...among(spenders, [request.spends]), ...among(revokers, things)];
      const hasCause =
        (request.mayFail !== undefined && request.code === request.mayFail) ||
        rivals.some((rival) => possiblyBefore(rival, request)) ||
        among(suspects, things).some(({ sent }) => sent < request.ended) ||
        replacements.some((it) => mayHaveEnded(it, request.issued, request)) ||
        (restore !== undefined && mayHaveEnded(restore, request.concerns, request)) ||
        isOrphaned(request);
      yield [request.status < 500 && hasCause, request];
    }
  },
};

function mayHaveEnded(replacement, issued, request) {
  return issued?.sent < replacement.ended && replacement.sent < request.ended;
}

function isCertainlyHeld({ additions, removals }, request) {
  return (
    additions.some((addition) => certainlyBefore(addition, request)) &&
    !removals.some((removal) => possiblyBefore(removal, request))
  );
}

function isCertainlyGone({ additions, removals }, request) {
  const isFinal = (removal) =>
    certainlyBefore(removal, request) && additions.some((it) => certainlyBefore(it, removal));
  return removals.some(isFinal) || !additions.some((it) => possiblyBefore(it, request));
}
