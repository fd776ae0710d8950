import { hasScope, PASSKEY_WRITE_SCOPE, type Schemas } from '../shared/contract.js';
import { hasCode } from '../shared/keyloom-error.js';
import type { PasskeyOptions } from './authenticator.js';
import { publicCall } from './failures.js';
import type { Frontend } from './frontend.js';
import { type WithPrf, withPrf } from './prf.js';
import { type Access, accountNameOf, type Session } from './session.js';
import type { Signals, UserLabel } from './signals.js';

/** A passkey, as Keyloom lists it. */
export type Passkey = Schemas['Credential'];

/** How a new passkey is made and labelled. */
export interface NewPasskey extends Partial<UserLabel>, PasskeyOptions {
  /** The passkey's name in the user's list. */
  nickname?: string;
  signal?: AbortSignal;
}

interface Begun {
  access: Access;
  ceremony: Schemas['BegunRegistration'];
}

/** The signed-in user's passkeys. */
export class Passkeys {
  /** @internal */
  constructor(
    private readonly frontend: Frontend,
    private readonly session: Session,
    private readonly signals: Signals,
    private readonly stepUp: (scope: string, signal?: AbortSignal) => Promise<Access>,
    private readonly onChange: () => void,
  ) {}

  /** Lists the user's passkeys. */
  list(): Promise<Passkey[]> {
    return publicCall(async () => (await this.session.call('listMyPasskeys', {})).credentials);
  }

  /**
   * Creates a passkey, after a step-up if the session may not add one yet. Without `username`, the
   * password manager shows the token's `email` or `external_id` claim, or else the user's id.
   * @example await keyloom.passkeys.add({ username: 'ada@example.com', nickname: 'Laptop' });
   */
  add(passkey: NewPasskey = {}): Promise<WithPrf<Passkey>> {
    return this.cancellable(passkey, async (wanted) => {
      this.frontend.authenticator.requireSupport();
      const begun = await this.withWriteScope(
        (access) => this.begin(access, wanted),
        wanted.signal,
      );
      return this.finish(begun, wanted);
    });
  }

  /**
   * Asks the password manager that has just filled in a password to create a passkey without a
   * prompt. Returns nothing if it cannot. The app needs the setting `conditional_create`.
   */
  upgrade(passkey: NewPasskey = {}): Promise<WithPrf<Passkey> | undefined> {
    return this.cancellable(passkey, async (wanted) => {
      const access = await this.session.require();
      if (!hasScope(access.claims, PASSKEY_WRITE_SCOPE)) return undefined;
      if (!(await this.frontend.authenticator.capabilities()).automaticUpgrade) return undefined;
      try {
        return await this.finish(
          await this.begin(access, wanted, 'conditional'),
          wanted,
          'conditional',
        );
      } catch (error) {
        if (hasCode(error, 'cancelled', 'already_registered', 'insufficient_scope'))
          return undefined;
        throw error;
      }
    });
  }

  /** Sets a passkey's nickname. An empty one clears it. */
  rename(credentialId: string, nickname: string): Promise<void> {
    return publicCall(async () => {
      await this.session.call('renameMyPasskey', { credentialId, body: { nickname } });
      this.onChange();
    });
  }

  /**
   * Removes a passkey, after a step-up if needed, which `signal` cancels. Unless the passkey was
   * imported, the device is told.
   */
  remove(credentialId: string, options: { signal?: AbortSignal } = {}): Promise<void> {
    return publicCall(async () => {
      const userId = await this.withWriteScope(async (access) => {
        await this.session.call('deleteMyPasskey', { credentialId }, access);
        return access.claims.sub;
      }, options.signal);
      this.session.expire();
      await this.signals.accepted(userId);
      this.onChange();
    });
  }

  /** Ends a passkey's quarantine, after a step-up by another passkey, which `signal` cancels. */
  release(credentialId: string, options: { signal?: AbortSignal } = {}): Promise<void> {
    return publicCall(async () => {
      await this.withWriteScope(
        (access) => this.session.call('releaseMyPasskey', { credentialId }, access),
        options.signal,
      );
      this.onChange();
    });
  }

  /** Tells the password manager the user's new name, such as after a change of email address. */
  relabel(label: UserLabel): Promise<void> {
    return publicCall(() => this.signals.label(label));
  }

  private cancellable<Result>(
    passkey: NewPasskey,
    work: (wanted: NewPasskey) => Promise<Result>,
  ): Promise<Result> {
    return publicCall(() =>
      this.frontend.untilClosed([passkey.signal], (signal) => work({ ...passkey, signal })),
    );
  }

  private async withWriteScope<Result>(
    work: (access: Access) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    const access = await this.session.require();
    if (hasScope(access.claims, PASSKEY_WRITE_SCOPE)) {
      try {
        return await work(access);
      } catch (error) {
        // A token still shows the scope after another tab has spent it.
        if (!hasCode(error, 'insufficient_scope')) throw error;
      }
    }
    return work(await this.stepUp(PASSKEY_WRITE_SCOPE, signal));
  }

  private async begin(
    access: Access,
    { username, displayName, nickname, signal }: NewPasskey,
    mediation?: 'conditional',
  ): Promise<Begun> {
    const name = username || (accountNameOf(access) ?? access.claims.sub);
    const body = { username: name, display_name: displayName, nickname, mediation };
    const ceremony = await this.session.call('beginRegistration', { body, signal }, access);
    return { access, ceremony };
  }

  private async finish(
    { access, ceremony: { public_key, registration_token } }: Begun,
    { signal, hints, prf: inputs }: NewPasskey,
    mediation?: 'conditional',
  ): Promise<WithPrf<Passkey>> {
    const prompting = { signal, hints, prf: inputs, mediation };
    const { credential: attestation, prf } = await this.frontend.authenticator.create(
      public_key,
      prompting,
    );
    const submit = (): Promise<Schemas['FinishedRegistration']> =>
      this.session.call(
        'finishRegistration',
        { body: { registration_token, attestation } },
        access,
      );
    const { credential } = await submit().catch(async (error: unknown) => {
      // A repeat is harmless: it is answered as the first was.
      if (hasCode(error, 'network', 'unavailable')) return submit();
      // The authenticator now holds a passkey that would never sign in.
      if (hasCode(error, 'passkey_registration_failed', 'insufficient_scope')) {
        await this.signals.refused((public_key.rp as { id: string }).id, attestation.id);
      }
      throw error;
    });
    this.session.expire();
    this.onChange();
    return withPrf(credential, prf);
  }
}
