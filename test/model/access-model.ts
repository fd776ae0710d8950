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
  passkeys = [];

  isUsable(passkey) {
    return !passkey.isRemoved && passkey.rp === this.rp;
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

  isVoided(passkey, session) {
    return Boolean(passkey?.wasRemovedUnderStrict) && passkey.removedBy !== session;
  }

  isAlive(session) {
    return (
      !session.isEnded &&
      session.generation === this.generation &&
      !this.isVoided(session.passkey, session)
    );
  }

  /** Whether a passkey has come or gone since a weak proof or its grant was made. */
  hasOutranked({ changes }) {
    return this.level === 'strict' && changes < this.changes;
  }

  /** Why a grant does not count, or nothing if it does. */
  objectionTo(grant, session) {
    const { scope, passkey, recovery } = grant;
    if (grant.isSpent || this.isVoided(passkey, session)) return 'it is gone';
    if (scope !== WRITE) return undefined;
    if (recovery) return recovery === this.newestRecovery ? undefined : 'a newer link replaced it';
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
    if (login.passkey) return this.isLoginEnabled && this.isUsable(login.passkey);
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
  isStillOffered({ scope, factor, seconds }) {
    return (
      factor === this.factorFor(scope) && (scope !== TRANSFER || seconds <= this.transferSeconds)
    );
  }

  mayCollect(challenge) {
    const { session, factor, passkey, email } = challenge;
    if (challenge.isCollected || !this.isAlive(session) || !this.isStillOffered(challenge))
      return false;
    return factor === 'passkey' ? this.isUsable(passkey) : email === this.email;
  }

  add(passkey) {
    this.passkeys.push(passkey);
    this.changes++;
    this.isLockedDown = false;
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
