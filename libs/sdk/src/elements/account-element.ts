import { hasCode } from '../shared/keyloom-error.js';
import { button } from './dom.js';
import { KeyloomElement } from './keyloom-element.js';
import { LiveValue } from './live-value.js';
import type { TextKey } from './texts.js';

/** An element that shows something of the signed-in person's, and is empty for a guest. */
export abstract class AccountElement<Value> extends KeyloomElement {
  protected abstract readonly content: HTMLElement;
  private readonly retryButton = button(this.text('retry'), () => this.retry(), { class: 'retry' });
  private live?: LiveValue<Value>;

  /** Asks Keyloom. Nothing leaves the element empty. */
  protected abstract read(): Promise<Value | undefined>;

  /** Brings `content` up to date. */
  protected abstract render(value: Value | undefined): void;

  protected start(until: AbortSignal): void {
    const { keyloom } = this;
    this.root.replaceChildren(this.content, this.status, this.alert, this.retryButton);
    this.live = new LiveValue(keyloom, async () => (await keyloom.session()) && this.read());
    const unsubscribe = this.live.subscribe(() => this.show());
    until.addEventListener('abort', unsubscribe);
    this.show();
  }

  protected follow(): (() => void)[] {
    return [this.keyloom.watch('session', () => this.reset())];
  }

  protected override alertText(): string {
    const failure = this.live?.current().error;
    return super.alertText() || (failure ? this.explain(failure) : '');
  }

  protected async reload(): Promise<void> {
    await this.live?.reload();
  }

  /** If the change finds that the session has ended, the content vanishes, and the user is told why. */
  protected change(work: (signal: AbortSignal) => Promise<void>, success?: TextKey): Promise<void> {
    return this.act(async (signal) => {
      try {
        await work(signal);
      } catch (error) {
        const hasEnded = signal.aborted && hasCode(error, 'unauthorized');
        if (hasEnded && !(await this.keyloom.session())) this.report(error);
        throw error;
      }
    }, success);
  }

  private show(): void {
    const { value, error } = this.live?.current() ?? {};
    this.render(value);
    this.content.hidden = !value;
    this.retryButton.hidden = !error;
    this.refresh();
    if (error) this.emit('keyloom-error', error);
  }

  private async retry(): Promise<void> {
    this.say();
    await this.reload();
    if (!this.retryButton.hidden) return;
    this.content.querySelector<HTMLElement>('button:not([hidden])')?.focus();
  }
}
