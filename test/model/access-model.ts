import { TRANSFER, WRITE } from '#test/test-app';

/** Who may hold what, for one user. It shares no code with the service. */
export class AccessModel {
  level = 'compatible';
  guardsStranded = false;
  rp = 'first';
  isLoginEnabled = true;
  /** How long a transfer grant lasts, or null while that scope has no entry. */
  transferSeconds = 600;
  /** A new object for each address that the user is given. */
  email = {};
  /** Rises whenever all sessions and logins end. */
  generation = 0;
  /** Counts the passkeys that were added and removed one by one. */
  changes = 0;
  isLockedDown = false;
  newestRecovery = undefined;
  /** Whether a transfer wants a passkey that is older than any that the run has registered. */
  wantsOldPasskey = false;
  /** The request for a recovery without the desk, while it is under way. */
  ownRecovery = undefined;
  passkeys = [];

  isUsable(passkey) {
    return !passkey.isRemoved && passkey.rp === this.rp;
  }

  works(passkey) {
    return this.isUsable(passkey) && !passkey.isQuarantined;
  }

  /** Whether a passkey still stands behind a login or an approval that it signed. */
  stillVouches(proof) {
    return this.isUsable(proof.passkey) && !this.hasBeenQuarantinedSince(proof);
  }

  hasBeenQuarantinedSince({ passkey, quarantines }) {
    return passkey !== undefined && passkey.quarantines > quarantines;
  }

  mayApprove(passkey, scope) {
    return this.works(passkey) && (passkey.isOld || scope !== TRANSFER || !this.wantsOldPasskey);
  }

  get hasPasskey() {
    return this.passkeys.some((passkey) => this.isUsable(passkey));
  }

  /** Whether nothing weaker may do what a passkey would, even if the user has none to use. */
  get owesPasskey() {
    const isGuarded = this.level === 'strict' && this.guardsStranded;
    return this.isLockedDown || (isGuarded && this.passkeys.some(({ isRemoved }) => !isRemoved));
  }

  get isProtected() {
    return this.owesPasskey || (this.level === 'strict' && this.hasPasskey);
  }

  isVoided(proof, session) {
    const { passkey } = proof;
    if (this.hasBeenQuarantinedSince(proof)) return true;
    return Boolean(passkey?.wasRemovedUnderStrict) && passkey.removedBy !== session;
  }

  isAlive(session) {
    return (
      !session.isEnded && session.generation === this.generation && !this.isVoided(session, session)
    );
  }

  /** Whether a passkey has come or gone since a weak proof or its grant was made. */
  hasOutranked({ changes }) {
    return this.level === 'strict' && changes < this.changes;
  }

  /** Why a grant does not count, or nothing if it does. */
  objectionTo(grant, session) {
    const { scope, passkey, recovery } = grant;
    if (grant.isSpent || this.isVoided(grant, session)) return 'it is gone';
    if (scope !== WRITE) return undefined;
    if (recovery) return recovery === this.newestRecovery ? undefined : 'a newer link replaced it';
    if (grant.ownRecovery) return grant.ownRecovery === this.ownRecovery ? undefined : 'it is over';
    if (passkey && (this.isUsable(passkey) || passkey.wasRemovedUnderStrict)) return undefined;
    if (this.level === 'strict' && this.hasPasskey) return 'a passkey outranks it';
    if (this.owesPasskey) return 'a recovery is required';
    return grant.wasTooWeak || this.hasOutranked(grant)
      ? 'a weak proof must not wake up'
      : undefined;
  }

  grantsOf(session) {
    return session.grants.filter((grant) => !this.objectionTo(grant, session));
  }

  /** The write grants on the access token that the session holds, which may be an old one. */
  writeGrantsOf(session) {
    return session.carried.filter(
      (grant) => grant.scope === WRITE && !this.objectionTo(grant, session),
    );
  }

  mayWrite(session) {
    return this.isAlive(session) && this.writeGrantsOf(session).length > 0;
  }

  mayRemove(session) {
    return this.isAlive(session) && this.writeGrantsOf(session).some((grant) => !grant.ownRecovery);
  }

  mayRelease(session) {
    const isByPasskey = ({ passkey }) => passkey && this.works(passkey);
    return this.isAlive(session) && this.writeGrantsOf(session).some(isByPasskey);
  }

  mayAskForRecovery(session) {
    const hasLost = this.passkeys.some(({ isRemoved }) => !isRemoved);
    const isPossible = hasLost && !this.isLockedDown && Boolean(this.email);
    return this.isAlive(session) && (Boolean(this.ownRecovery) || isPossible);
  }

  /** The request that this session would finish by a step-up for this scope. */
  recoveryFinishedBy(session, scope) {
    const isFresh = this.ownRecovery && session.afterWaitOf === this.ownRecovery;
    return isFresh && scope === WRITE ? this.ownRecovery : undefined;
  }

  mayDispute({ isUsed, email, newestRecovery }) {
    return !isUsed && email === this.email && newestRecovery === this.newestRecovery;
  }

  /** What the link in a passkey's notice removes. */
  disputedWith(passkey) {
    const later = this.passkeys.slice(this.passkeys.indexOf(passkey));
    const isSuspect = (each) =>
      each === passkey ? !each.isFromDesk : each.isFromOwnRecovery && later.includes(each);
    const descends = (each) => isSuspect(each) || each.approvers.some(descends);
    return this.passkeys.filter(descends);
  }

  /** Under strict, a passkey for another RP ID yields only to a recovery, or to one that is no newer. */
  outranks(session, passkey) {
    if (this.level !== 'strict' || passkey.isRemoved || this.isUsable(passkey)) return true;
    const place = (each) => this.passkeys.indexOf(each);
    return this.writeGrantsOf(session).some(
      (grant) => grant.recovery ?? (grant.passkey && place(grant.passkey) <= place(passkey)),
    );
  }

  mayFinalize(login) {
    if (login.isUsed || login.generation !== this.generation) return false;
    if (login.passkey) return this.isLoginEnabled && this.stillVouches(login);
    if (login.email) return login.email === this.email;
    return !login.isRecovery || login === this.newestRecovery;
  }

  /** The factor that a step-up for this scope would ask for now. */
  factorFor(scope) {
    if (scope === TRANSFER && this.transferSeconds === null) return undefined;
    if (this.hasPasskey) return 'passkey';
    return this.email && !this.owesPasskey ? 'email' : undefined;
  }

  /** Whether the user would be asked for no more than this challenge asks. */
  isStillOffered({ scope, factor, seconds, ownRecovery }) {
    if (ownRecovery) return ownRecovery === this.ownRecovery && ownRecovery.email === this.email;
    return (
      factor === this.factorFor(scope) && (scope !== TRANSFER || seconds <= this.transferSeconds)
    );
  }

  mayCollect(challenge) {
    const { session, scope, factor, passkey, email } = challenge;
    if (challenge.isCollected || !this.isAlive(session) || !this.isStillOffered(challenge))
      return false;
    if (factor !== 'passkey') return email === this.email;
    return this.stillVouches(challenge) && this.mayApprove(passkey, scope);
  }

  /** `grants` are those that the registration spends. */
  add(passkey, grants = []) {
    const isFromDesk = grants.some(({ recovery }) => recovery);
    const isFromOwnRecovery = !isFromDesk && grants.some(({ ownRecovery }) => ownRecovery);
    const isRecovered = isFromDesk || isFromOwnRecovery;
    const approvers = isRecovered ? [] : grants.flatMap((grant) => grant.passkey ?? []);
    const isOld = approvers.some(
      (each) => each.isOld && (!each.isRemoved || each.wasRemovedUnderStrict),
    );
    this.passkeys.push(
      Object.assign(passkey, { quarantines: 0, approvers, isFromDesk, isFromOwnRecovery }),
    );
    passkey.isOld ??= isOld;
    this.changes++;
    this.use();
  }

  /** Whoever has a working passkey needs no recovery of either kind. */
  use() {
    this.isLockedDown = false;
    this.ownRecovery = undefined;
  }

  lockDown(passkeys) {
    this.revoke(passkeys);
    this.isLockedDown = true;
    this.ownRecovery = undefined;
  }

  remove(passkey, session) {
    if (passkey.isRemoved) return;
    this.changes++;
    Object.assign(passkey, {
      isRemoved: true,
      removedBy: session,
      wasRemovedUnderStrict: this.level === 'strict',
    });
  }

  revoke(passkeys) {
    this.generation++;
    for (const passkey of passkeys) passkey.isRemoved = true;
  }
}
