import { capabilities } from '../browser/authenticator.js';
import { hasCode } from '../shared/keyloom-error.js';
import { button, PRIMARY } from './dom.js';
import { KeyloomElement } from './keyloom-element.js';

// A password manager that answers by itself must not keep trying a refused passkey.
const AUTOFILL_TRIES = 3;

/**
 * `<keyloom-sign-in>`: a button, and passkeys in the autofill of the page's field with
 * `autocomplete="username webauthn"`. It emits `keyloom-sign-in`. With `linkLogin`, a sign-in
 * counts only once the application's own session has started too.
 */
export class SignInElement extends KeyloomElement {
  private autofill?: AbortController;
  /** Of autofill, since it last worked or the button was pressed. */
  private failures = 0;

  protected start(): () => void {
    const signIn = button(this.texts.signIn, () => this.signInByPrompt(), PRIMARY);
    this.root.replaceChildren(signIn, this.status, this.alert);
    void capabilities().then(({ passkeys }) => {
      signIn.hidden = !passkeys;
      if (!passkeys) this.status.textContent = this.texts['error.unsupported'];
    });
    void this.offerAutofill();
    const stopListening = this.keyloom.on('session', () => {
      if (this.isBusy) return;
      this.status.textContent = '';
      void this.offerAutofill();
    });
    return () => {
      stopListening();
      this.autofill?.abort();
    };
  }

  protected override explain(error: unknown): string {
    return hasCode(error, 'unauthorized') ? this.texts.signInRefused : super.explain(error);
  }

  private async signInByPrompt(): Promise<void> {
    if (this.isBusy) return;
    this.autofill?.abort();
    this.failures = 0;
    const signIn = async (): Promise<void> =>
      this.emit('keyloom-sign-in', await this.keyloom.signIn());
    await this.act(signIn, this.texts.signedIn);
    await this.offerAutofill();
  }

  private async offerAutofill(): Promise<void> {
    this.autofill?.abort();
    if (this.failures >= AUTOFILL_TRIES) return;
    const { signal } = (this.autofill = new AbortController());
    try {
      if ((await this.keyloom.session()) || signal.aborted || !this.isConnected) return;
      const access = await this.keyloom.signIn({ autofill: true, signal });
      this.failures = 0;
      this.alert.textContent = '';
      this.status.textContent = this.texts.signedIn;
      this.emit('keyloom-sign-in', access);
    } catch (error) {
      if (hasCode(error, 'cancelled', 'unsupported')) return;
      // Nobody has picked a passkey yet, so only the page is told.
      if (!hasCode(error, 'unauthorized', 'login_incomplete'))
        return this.emit('keyloom-error', error);
      this.failures++;
      this.report(error);
      if (!signal.aborted) await this.offerAutofill();
    }
  }
}
