import { hasScope, PASSKEY_WRITE_SCOPE, type Schemas } from '../shared/contract.js';
import { type ErrorCode, hasCode, KeyloomError } from '../shared/keyloom-error.js';
import type { Frontend } from './frontend.js';
import { type NewPasskey, type Passkey, Passkeys } from './passkeys.js';
import type { WithPrf } from './prf.js';
import { accountNameOf, Session } from './session.js';
import { Sessions } from './sessions.js';
import { Signals } from './signals.js';

const VOID_LINK_CODES: ErrorCode[] = [
  'expired_challenge_token',
  'invalid_challenge_token',
  'token_reused',
  'insufficient_scope',
  'unauthorized',
];

function linkIsVoid(cause?: unknown): KeyloomError {
  const message = 'The recovery token has expired, has been used, or has been replaced.';
  return new KeyloomError('recovery_void', message, { cause });
}

const ignore = (): void => undefined;

/**
 * Adds passkeys with recovery tokens. Each token has a session apart from the page's, which is kept
 * until the passkey exists, so that the person can try again after a closed prompt or a reload.
 */
export class RecoveryLinks {
  private readonly sessions = new Map<string, Session>();

  constructor(
    private readonly frontend: Frontend,
    private readonly sendsSignals: boolean,
  ) {}

  async inspect(token: string): Promise<Schemas['InspectedRecoveryLink']> {
    const link = await this.frontend.call('inspectRecoveryLink', { body: { token } });
    if (link.status !== 'used') return link;
    const kept = await (await this.sessionOf(token)).current();
    return kept && hasScope(kept.claims, PASSKEY_WRITE_SCOPE) ? { ...link, status: 'open' } : link;
  }

  async addPasskey(token: string, passkey: NewPasskey): Promise<WithPrf<Passkey>> {
    this.frontend.authenticator.requireSupport();
    const session = await this.sessionOf(token);
    const signals = new Signals(session, this.sendsSignals);
    const passkeys = new Passkeys(
      this.frontend,
      session,
      signals,
      () => Promise.reject(linkIsVoid()),
      ignore,
    );
    try {
      const access = (await session.current()) ?? (await session.start({ challenge_token: token }));
      // A recovery page knows nothing of the person, and a user id would mean nothing to them.
      const username =
        passkey.username || (accountNameOf(access) ?? (await new Sessions(session).owner()).name);
      const added = await passkeys.add({ ...passkey, username });
      await session.end().catch(ignore);
      return added;
    } catch (error) {
      throw hasCode(error, ...VOID_LINK_CODES) ? linkIsVoid(error) : error;
    }
  }

  private async sessionOf(token: string): Promise<Session> {
    const digest = await this.frontend.signing.digestOf(token);
    const name = `${this.frontend.address} recovery ${digest}`;
    const session = this.sessions.get(name) ?? new Session(this.frontend, undefined, name);
    this.sessions.set(name, session);
    return session;
  }
}
