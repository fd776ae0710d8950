import type { Metadata, Schemas } from '../shared/contract.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import { originOf } from '../shared/transport.js';
import { unlessAborted } from '../shared/waiting.js';
import { fetchAuthorized, type Transport } from './authorized-fetch.js';
import type { Capabilities } from './ceremony.js';
import { ChangeFeed } from './change-feed.js';
import { type AskForCode, exchangeCode } from './codes.js';
import { platformFetch, publicCall } from './failures.js';
import { Frontend } from './frontend.js';
import { LoginLink, type OwnAccount, type OwnLogin } from './login-link.js';
import { Notices } from './notices.js';
import { checkOptions, type KeyloomOptions, readApiOrigins } from './options.js';
import { PasskeyLogin, type SignInOptions } from './passkey-login.js';
import { type NewPasskey, type Passkey, Passkeys } from './passkeys.js';
import type { WithPrf } from './prf.js';
import { Recovery } from './recovery.js';
import { RecoveryLinks } from './recovery-links.js';
import { type Access, Session } from './session.js';
import { Sessions } from './sessions.js';
import { Signals } from './signals.js';
import { copyOf, StepUp, type StepUpOptions, type StepUpPrompts } from './step-up.js';
import { Submissions } from './submissions.js';

/** The options of `fetch` and `submit`. */
export interface AuthorizedRequestInit extends RequestInit {
  /** What a step-up for this request approves. The default is what the backend's challenge names. */
  metadata?: Metadata;
}

interface Finalizing {
  codeVerifier?: string;
  isHandedOver?: boolean;
  autofill?: AbortController;
}

/** The events of `on`: a session started or ended, or the user's passkeys changed, in any tab. */
export type Change = 'session' | 'passkeys';

/**
 * The browser client of one app. Every method reports a failure as a `KeyloomError`. Creating one
 * has no side effects, so a module that is also loaded on a server may do it.
 * @example const keyloom = new Keyloom({ url: 'https://auth.example.com', appId: 'shop' });
 */
export class Keyloom {
  readonly passkeys: Passkeys;
  readonly sessions: Sessions;
  readonly recovery: Recovery;
  readonly notices: Notices;
  /** The default prompts of step-ups. */
  prompts: StepUpPrompts;
  /**
   * The prompts of `<keyloom-step-up>`, which decide for themselves when `prompts` ask instead.
   * @internal
   */
  dialog?: StepUpPrompts;

  private readonly frontend: Frontend;
  private readonly keeper: Session;
  private readonly signals: Signals;
  private readonly submissions: Submissions;
  private readonly recoveryLinks: RecoveryLinks;
  /** Names the session in the storage, and to other tabs. */
  private readonly name: string;
  private readonly apiOrigins: string[];
  private readonly changes: Record<Change, ChangeFeed>;
  private link?: LoginLink;
  private stopFollowingLink?: () => void;
  private autofill?: AbortController;
  private stepUps: Promise<unknown> = Promise.resolve();

  constructor(options: KeyloomOptions) {
    const { apiOrigins, prompts = {}, signals = true, sessionName } = checkOptions(options);
    this.prompts = prompts;
    this.apiOrigins = readApiOrigins(apiOrigins);
    this.frontend = new Frontend(options);
    this.name = this.frontend.address + (sessionName ? ` session ${sessionName}` : '');
    this.changes = {
      session: new ChangeFeed(this.name),
      // The token's `has_passkey` may be out of date now.
      passkeys: new ChangeFeed(`${this.frontend.address} passkeys`, () => this.keeper.expire()),
    };
    this.keeper = new Session(this.frontend, this.changes.session, this.name);
    this.signals = new Signals(this.keeper, signals);
    this.submissions = new Submissions(this.frontend);
    this.recoveryLinks = new RecoveryLinks(this.frontend, signals);
    this.passkeys = new Passkeys(
      this.frontend,
      this.keeper,
      this.signals,
      (scope, signal) => this.stepUp(scope, {}, { signal }),
      () => this.changes.passkeys.announce(),
    );
    this.sessions = new Sessions(this.keeper);
    this.recovery = new Recovery(this.keeper, this.passkeys, this.recoveryLinks);
    this.notices = new Notices(this.frontend);
  }

  /** Calls `listener` at each change, until the returned function is called. */
  on(type: Change, listener: () => void): () => void {
    if (!Object.hasOwn(this.changes, type)) {
      throw new KeyloomError('misconfigured', `There is no event ${type}.`);
    }
    return this.changes[type].on(listener);
  }

  /**
   * Like `on`, for the hooks and elements. `close` spares it, since they end it when they go.
   * @internal
   */
  watch(type: Change, listener: () => void): () => void {
    return this.changes[type].on(listener, { isLasting: true });
  }

  /**
   * Removes the listeners of `on`, and cancels autofill, prompts and step-ups, which throw
   * `cancelled`. It signs nobody out, and lets a request that changes the session finish. The client
   * stays usable, and mounted hooks and elements still follow it. A linked login still starts and
   * ends with the session, but other tabs are followed only once you call `linkLogin` again.
   */
  close(): void {
    this.stopFollowingLink?.();
    this.stopFollowingLink = undefined;
    this.changes.session.close();
    this.changes.passkeys.close();
    this.frontend.close();
  }

  /** Reports which passkey features this client has, through the browser or its `ceremony`. */
  capabilities(): Promise<Capabilities> {
    return this.frontend.authenticator.capabilities();
  }

  /** Returns the access token and its claims, renewed if needed, or nothing for a guest. */
  session(): Promise<Access | undefined> {
    return publicCall(() => this.keeper.current());
  }

  /** Returns the access token, renewed if needed. Throws `unauthorized` for a guest. */
  accessToken(): Promise<string> {
    return publicCall(async () => (await this.keeper.require()).accessToken);
  }

  /** Gets a new access token now, with the user's current claims. */
  refresh(): Promise<Access> {
    return publicCall(() => this.keeper.refresh());
  }

  /**
   * Signs in with a passkey. Any other sign-in cancels one that waits in autofill.
   * @example const { claims } = await keyloom.signIn();
   */
  signIn(options: SignInOptions = {}): Promise<WithPrf<Access>> {
    return publicCall(() => {
      this.autofill?.abort();
      const autofill = (this.autofill = options.autofill ? new AbortController() : undefined);
      const finalize = (token: string): Promise<Access> => this.finalize(token, { autofill });
      return this.frontend.untilClosed([options.signal, autofill?.signal], (signal) =>
        new PasskeyLogin(this.frontend, { ...options, signal }, finalize).run(),
      );
    });
  }

  /** Signs in with the token from your backend's `handOver`, or with a recovery token. */
  signInWithToken(token: string, codeVerifier?: string): Promise<Access> {
    return publicCall(() => this.finalize(token, { codeVerifier, isHandedOver: true }));
  }

  /** Signs in with what the app's `migration` settings take, such as an OpenID Connect ID token. */
  signInWithProvider(token: string): Promise<Access> {
    return publicCall(async () => {
      const { challenge_token } = await this.frontend.call('migrate', { body: { token } });
      return this.finalize(challenge_token);
    });
  }

  /** Signs in with a code sent to an email address or a phone. The app needs a code login. */
  signInWithCode(identifier: Schemas['Identifier'], askForCode?: AskForCode): Promise<Access> {
    return publicCall(async () => {
      askForCode = this.promptsFor({ askForCode }).askForCode;
      const channel = identifier.type === 'phone_number' ? 'sms' : 'email';
      const login = await this.frontend.untilClosed([], (signal) =>
        exchangeCode(this.frontend, { channel, body: { identifier }, askForCode, signal }),
      );
      return this.finalize(login.challenge_token);
    });
  }

  /** Ends the session in every tab, and a linked login with it. */
  signOut(): Promise<void> {
    return publicCall(() => (this.link ? this.link.signOut() : this.keeper.end()));
  }

  /**
   * Ties your application's own session to Keyloom's. From now on they start and end together, in
   * every tab, and `show` is called whenever that may have changed the page. Call it once, before
   * `defineElements`. It resolves once the page has been shown.
   */
  linkLogin<Account extends OwnAccount>(login: OwnLogin<Account>): Promise<void> {
    if (this.stopFollowingLink)
      throw new KeyloomError('misconfigured', 'linkLogin has been called before.');
    this.link = new LoginLink(this.name, this.keeper, login);
    // If the backend cannot be asked, the page stays as it is until the next occasion.
    const follow = (): void => void this.sync().catch(() => undefined);
    const followIfVisible = (): void => void (document.hidden || follow());
    const stopListening = this.on('session', follow);
    globalThis.document?.addEventListener('visibilitychange', followIfVisible);
    this.stopFollowingLink = () => {
      stopListening();
      globalThis.document?.removeEventListener('visibilitychange', followIfVisible);
    };
    return this.sync();
  }

  /** Reads the linked login again, and shows the page for it. */
  sync(): Promise<void> {
    return publicCall(() => this.link?.sync());
  }

  /**
   * Adds a passkey with a recovery token, without signing anyone in. After `cancelled` or a reload,
   * call it again with the same token. Throws `recovery_void` if the person needs a new one.
   * @example await keyloom.recover(location.hash.slice(1));
   */
  recover(token: string, passkey: NewPasskey = {}): Promise<WithPrf<Passkey>> {
    return publicCall(() =>
      this.frontend.untilClosed([passkey.signal], (signal) =>
        this.recoveryLinks.addPasskey(token, { ...passkey, signal }),
      ),
    );
  }

  /**
   * Runs the steps that the server asks for, and returns an access token that carries `scope`. The
   * SDK sends a single-use token with no other request. The step-up is cancelled if the session
   * ends or another person signs in.
   * @example const { accessToken } = await keyloom.stepUp('payment:write', { amount: '25.00' });
   */
  stepUp(
    scope: string,
    metadata: Metadata = {},
    options: StepUpOptions = {},
  ): Promise<WithPrf<Access>> {
    return publicCall(() => {
      const approval = { scope, metadata: copyOf(metadata) };
      const sessionChanged = new AbortController();
      return this.frontend.untilClosed([options.signal, sessionChanged.signal], async (signal) => {
        const asker = await this.keeper.require();
        const stopWatching = this.on('session', () => {
          void this.keeper.id().then((id) => id === asker.claims.sid || sessionChanged.abort());
        });
        const run = (): Promise<WithPrf<Access>> => {
          const prompts = { ...options, ...this.promptsFor(options), signal };
          return new StepUp(this.frontend, this.keeper, approval, prompts).run(asker);
        };
        return this.inTurn(signal, run).finally(stopWatching);
      });
    });
  }

  /**
   * `fetch` with the access token. If the backend or its gateway asks for a step-up (RFC 9470), it
   * runs one and repeats the request. If the request itself fails or is aborted, the `KeyloomError`
   * is also the `TypeError` or `AbortError` of the global `fetch`.
   */
  async fetch(input: RequestInfo | URL, init: AuthorizedRequestInit = {}): Promise<Response> {
    const { request, metadata } = await publicCall(() => ({
      request: new Request(input, init),
      metadata: copyOf(init?.metadata),
    }));
    return this.send(request, metadata, platformFetch);
  }

  /**
   * Like `fetch`, for a request that must take effect once, such as a payment. A duplicate joins
   * the request in flight. Each request carries an `Idempotency-Key`, which a retry repeats after
   * `outcome_unknown`, so your backend must act once for each key.
   * @example await keyloom.submit('/pay', { method: 'POST', body: JSON.stringify(order) });
   */
  submit(input: RequestInfo | URL, init: AuthorizedRequestInit = {}): Promise<Response> {
    return publicCall(async () => {
      const asked = new Request(input, init);
      const metadata = copyOf(init.metadata);
      const userId = (await this.keeper.current())?.claims.sub ?? '';
      return this.submissions.submit(userId, asked, (request, transport) =>
        this.send(request, metadata, transport),
      );
    });
  }

  /**
   * The prompts of a call. One that it leaves undefined is the client's, and is never skipped.
   * @internal
   */
  promptsFor(call: StepUpPrompts = {}): StepUpPrompts {
    const { dialog, prompts } = this;
    return {
      confirm: call.confirm ?? dialog?.confirm ?? prompts.confirm,
      askForCode: call.askForCode ?? dialog?.askForCode ?? prompts.askForCode,
      runCustomStep: call.runCustomStep ?? prompts.runCustomStep,
    };
  }

  /** A browser shows one prompt at a time, and a second step-up would cancel the first. */
  private inTurn<Result>(signal: AbortSignal, stepUp: () => Promise<Result>): Promise<Result> {
    const earlier = this.stepUps;
    const result = unlessAborted(signal, () => earlier).then(stepUp);
    const ended = result.catch((error: unknown) => {
      // Support may have removed a passkey that the page still lists.
      if (error instanceof KeyloomError && error.causeCode) this.changes.passkeys.announce();
    });
    this.stepUps = ended.then(() => earlier);
    return result;
  }

  private send(
    request: Request,
    metadata: Metadata | undefined,
    transport: Transport,
  ): Promise<Response> {
    const origin = originOf(request.url) ?? request.url;
    const ownOrigin = originOf(globalThis.location?.origin ?? '');
    if (origin !== ownOrigin && !this.apiOrigins.includes(origin)) {
      throw new KeyloomError('misconfigured', `${origin} is not in apiOrigins.`);
    }
    const approve = (scope: string, asked?: Metadata): Promise<Access> =>
      this.stepUp(scope, metadata ?? asked, { signal: request.signal });
    const send = (): Promise<Response> => fetchAuthorized(this.keeper, request, approve, transport);
    return this.link ? this.link.guard(send) : send();
  }

  private async finalize(
    challenge_token: string,
    { codeVerifier, isHandedOver = false, autofill }: Finalizing = {},
  ): Promise<Access> {
    // If this is autofill's own sign-in, it goes on after an outage.
    if (this.autofill !== autofill) this.autofill?.abort();
    const start = async (): Promise<Access> => {
      const access = await this.keeper.start({ challenge_token, code_verifier: codeVerifier });
      await this.signals.accepted(access.claims.sub);
      return access;
    };
    return this.link ? this.link.signIn(start, isHandedOver) : start();
  }
}
