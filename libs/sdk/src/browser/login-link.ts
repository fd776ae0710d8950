import { hasCode, isOutage, KeyloomError } from '../shared/keyloom-error.js';
import { callOwn } from './failures.js';
import { type Access, type Session, signedOut } from './session.js';
import { TabLock } from './tab-lock.js';

/** What your backend reports about the user who is logged in. */
export interface OwnAccount {
  /** The Keyloom session that your own session was started with. */
  sessionId: string;
}

/** Your application's own login, as its page sees it. Each function has 30 seconds to answer. */
export interface OwnLogin<Account extends OwnAccount = OwnAccount> {
  /** Asks your backend who is logged in, with a plain `fetch`. Throw if it cannot tell. */
  read: () => Promise<Account | undefined>;
  /** Starts your session after any sign-in but `signInWithToken`. Throw if that fails. */
  start: (access: Access) => Promise<unknown>;
  /** Ends your session. */
  end: () => Promise<unknown>;
  /** Shows the page for this account, or for a guest. */
  show(account: Account | undefined): void;
}

function ownErrorIn(error: unknown): unknown {
  return hasCode(error, 'callback_failed') ? error.cause : error;
}

/** Keeps the application's own session and Keyloom's together: both one person's, or both ended. */
export class LoginLink {
  /** No tab may judge a login that another is halfway through. */
  private readonly turn: TabLock;
  /** The session for which this tab last showed its page. */
  private shownId?: string;

  constructor(
    address: string,
    private readonly session: Session,
    private readonly own: OwnLogin,
  ) {
    this.turn = new TabLock(`${address} login`);
  }

  sync(): Promise<void> {
    return this.turn.hold(() => this.reconcile());
  }

  /** `isHandedOver` if the application's own session exists already. */
  signIn(startSession: () => Promise<Access>, isHandedOver: boolean): Promise<Access> {
    return this.turn.hold(async () => {
      this.shownId = undefined;
      let access: Access | undefined;
      try {
        access = await startSession();
        const started = access;
        if (!isHandedOver) await callOwn('start', () => this.own.start(started));
        await this.reconcile();
        if (this.shownId === access.claims.sid) return access;
        throw new Error('`read` does not name the session that has just started.');
      } catch (cause) {
        // Half a login is worse than none. The first failure is the one to report.
        await this.endBoth().catch(() => undefined);
        if (!access) throw cause;
        throw new KeyloomError('login_incomplete', 'Your own login did not follow.', {
          cause: ownErrorIn(cause),
        });
      }
    });
  }

  signOut(): Promise<void> {
    return this.turn.hold(() => this.endBoth());
  }

  /** Sends a request only for the person whom this tab shows, and notices that they are logged out. */
  async guard(send: () => Promise<Response>): Promise<Response> {
    const { shownId } = this;
    if (!shownId) return send();
    const response = (await this.session.id()) === shownId ? await send() : undefined;
    if (response && response.status !== 401) return response;
    await this.sync();
    if (response && this.shownId === shownId) return response;
    throw this.shownId
      ? new KeyloomError('cancelled', 'The page showed another session.')
      : signedOut();
  }

  private async reconcile(): Promise<void> {
    const heldId = await this.session.id();
    const account = await callOwn('read', () => this.own.read());
    // A tab that was frozen meanwhile must not end a newer login for what it read of an older one.
    if (heldId !== (await this.session.id())) return this.reconcile();
    if (heldId && account?.sessionId === heldId) return this.show(account);
    // Nobody is logged out because the storage is slow. It is read again once it answers.
    if (account && heldId !== (await this.session.certainId())) return this.reconcile();
    if (account) return this.endBoth();
    await this.show(undefined);
    await this.endKeyloomSession();
  }

  private async endBoth(): Promise<void> {
    this.shownId = undefined;
    const endOwn = async (): Promise<void> => {
      await callOwn('end', () => this.own.end());
      await this.show(undefined);
    };
    // Side by side, so that neither waits for the other if that is slow or down.
    const endings = [this.endKeyloomSession(), endOwn()];
    // A failure is reported only after both, or the session's end would clear it from the page.
    await Promise.allSettled(endings);
    await Promise.all(endings);
  }

  /** Its key is deleted first, so a session that Keyloom could not be told of is of no use to anyone. */
  private endKeyloomSession(): Promise<void> {
    return this.session.end().catch((error: unknown) => {
      if (!isOutage(error)) throw error;
    });
  }

  private show(account: OwnAccount | undefined): Promise<void> {
    this.shownId = account?.sessionId;
    // Not awaited: an async `show` may call the client, which would wait for this turn to end.
    return callOwn('show', () => void this.own.show(account));
  }
}
