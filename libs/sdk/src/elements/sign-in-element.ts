import { hasCode } from '../shared/keyloom-error.js';
import { button, element, PRIMARY } from './dom.js';
import { KeyloomElement } from './keyloom-element.js';

// A password manager that answers by itself must not keep trying a refused passkey.
const AUTOFILL_TRIES = 3;

/**
 * `<keyloom-sign-in>`: a button, and passkeys in the autofill of the page's field with
 * `autocomplete="username webauthn"`. It emits `keyloom-sign-in`. With `linkLogin`, a sign-in
 * counts only once the application's own session has started too.
 */
export class SignInElement extends KeyloomElement {
  /** Set while passkeys are on offer. */
  private autofill?: AbortController;
  /** Of autofill, since it last worked or the user last turned to it. */
  private failures = 0;
  private lastOffer = Promise.resolve();

  protected start(until: AbortSignal): void {
    const signIn = button(this.text('signIn'), () => this.signInByPrompt(), PRIMARY);
    this.root.replaceChildren(signIn, this.status, this.alert);
    void this.keyloom.capabilities().then(({ passkeys }) => {
      if (passkeys || until.aborted) return;
      const notice = this.text('error.unsupported');
      this.root.replaceChildren(element('p', { role: 'status', part: 'status' }, notice));
    });
    // Whatever has ended the offer, it is made again when the user turns to the field.
    const resumeInField = (event: Event): void => {
      const [target] = event.composedPath();
      if (target instanceof Element && target.matches('[autocomplete~=webauthn]')) this.resume();
    };
    addEventListener('focusin', resumeInField, { signal: until });
    addEventListener('pointerdown', resumeInField, { signal: until });
  }

  protected follow(): (() => void)[] {
    this.failures = 0;
    this.offerAutofill();
    const stopListening = this.keyloom.watch('session', () => {
      if (this.isBusy) return;
      this.say();
      this.offerAutofill();
    });
    return [stopListening, () => this.autofill?.abort()];
  }

  protected override explain(error: unknown): string {
    return hasCode(error, 'unauthorized') ? this.texts.signInRefused : super.explain(error);
  }

  private async signInByPrompt(): Promise<void> {
    if (this.isBusy) return;
    this.autofill?.abort();
    this.failures = 0;
    const signIn = async (signal: AbortSignal): Promise<void> =>
      this.emit('keyloom-sign-in', await this.keyloom.signIn({ signal }));
    await this.act(signIn, 'signedIn');
    this.offerAutofill();
  }

  private resume(): void {
    if (this.autofill) return;
    this.failures = 0;
    this.offerAutofill();
  }

  /**
   * Replaces the current offer, once that has ended. A sign-in whose linked login fails changes the
   * session before it throws, and the next offer must not start until that failure has been counted.
   */
  private offerAutofill(): void {
    this.autofill?.abort();
    const offer = (this.autofill = new AbortController());
    this.lastOffer = this.lastOffer.then(async () => {
      await this.signInByAutofill(offer.signal);
      if (this.autofill === offer) this.autofill = undefined;
    });
  }

  private async signInByAutofill(signal: AbortSignal): Promise<void> {
    if (signal.aborted || this.failures >= AUTOFILL_TRIES) return;
    if (this.isBusy || !this.isConnected) return;
    try {
      // Someone whose session cannot be renewed for now may still want to sign in.
      const current = await this.keyloom.session().catch(() => undefined);
      if (current || signal.aborted) return;
      // Until somebody has picked a passkey, only the page is told of an outage.
      const onRetry = (error: unknown, wasPicked: boolean): void =>
        wasPicked ? this.report(error) : this.emit('keyloom-error', error);
      const access = await this.keyloom.signIn({ autofill: true, signal, onRetry });
      this.failures = 0;
      this.say({ success: 'signedIn' });
      this.emit('keyloom-sign-in', access);
    } catch (error) {
      if (hasCode(error, 'cancelled', 'unsupported')) return;
      const wasPicked = hasCode(error, 'unauthorized', 'login_incomplete');
      if (!wasPicked) return this.emit('keyloom-error', error);
      this.failures++;
      this.report(error);
      if (!signal.aborted) this.offerAutofill();
    }
  }
}
