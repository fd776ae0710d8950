import type { Schemas } from '../shared/contract.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import { publicCall } from './failures.js';
import type { NewPasskey, Passkey, Passkeys } from './passkeys.js';
import type { WithPrf } from './prf.js';
import type { RecoveryLinks } from './recovery-links.js';
import type { Session } from './session.js';

/** Where the user's recovery without the desk stands. */
export type RecoveryState = Schemas['MyRecovery'];

/**
 * Recovery for a user who has lost every passkey. All but `inspectLink` are for a signed-in user, and
 * throw `not_configured` unless the app has `config/recovery`.
 */
export class Recovery {
  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly passkeys: Passkeys,
    private readonly links: RecoveryLinks,
  ) {}

  /** Reads where the user's latest request stands. */
  state(): Promise<RecoveryState> {
    return publicCall(() => this.session.call('getMyRecovery', {}));
  }

  /** Asks to add a passkey after the app's wait. Asking again does not restart the wait. */
  request(): Promise<RecoveryState> {
    return publicCall(() => this.session.call('requestMyRecovery', {}));
  }

  /** Cancels the request, if there is one. */
  cancel(): Promise<void> {
    return publicCall(() => this.session.call('cancelMyRecovery', {}));
  }

  /**
   * Asks for a code, and adds the new passkey. It throws `recovery_not_ready` unless the `status` is
   * `ready` and `needs_login` is false.
   */
  finish(passkey: NewPasskey = {}): Promise<WithPrf<Passkey>> {
    return publicCall(async () => {
      const { status, needs_login } = await this.state();
      // The step-up would otherwise ask for one of the lost passkeys.
      if (status === 'ready' && !needs_login) return this.passkeys.add(passkey);
      const problem = needs_login ? 'needs a new login' : `is not ready: its status is ${status}`;
      throw new KeyloomError('recovery_not_ready', `The recovery ${problem}.`);
    });
  }

  /**
   * Says whether `keyloom.recover` can use the desk's token, without spending it. A token that this
   * browser has spent, and can still finish with, is `open`.
   */
  inspectLink(token: string): Promise<Schemas['InspectedRecoveryLink']> {
    return publicCall(() => this.links.inspect(token));
  }
}
