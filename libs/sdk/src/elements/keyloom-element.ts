import type { Keyloom } from '../browser/index.js';
import { element } from './dom.js';
import { STYLES } from './styles.js';
import { explain, type Texts } from './texts.js';

export interface Context {
  keyloom: Keyloom;
  texts: Texts;
}

// So that importing this module does no harm where a page is rendered on a server.
const Base = globalThis.HTMLElement ?? class {};

/** What the elements share: a styled shadow root, live regions, and one action at a time. */
export abstract class KeyloomElement extends Base {
  protected readonly keyloom: Keyloom;
  protected readonly texts: Texts;
  protected readonly root = this.attachShadow({ mode: 'open' });
  protected readonly status = element('p', { role: 'status', part: 'status' });
  protected readonly alert = element('p', { role: 'alert', part: 'error' });
  protected isBusy = false;
  private cleanUp?: () => void;

  constructor({ keyloom, texts }: Context) {
    super();
    this.keyloom = keyloom;
    this.texts = texts;
    // A `<style>` would need an exception in the page's Content-Security-Policy.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    this.root.adoptedStyleSheets = [sheet];
  }

  connectedCallback(): void {
    this.cleanUp = this.start();
  }

  disconnectedCallback(): void {
    this.cleanUp?.();
  }

  /** Renders the element, and returns what undoes its effects on the page. */
  protected abstract start(): () => void;

  protected emit(type: string, detail: unknown): void {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  }

  protected explain(error: unknown): string {
    return explain(error, this.texts);
  }

  protected report(error: unknown): void {
    this.alert.textContent = this.explain(error);
    this.emit('keyloom-error', error);
  }

  /** Runs what the user asked for, and announces how it went. */
  protected async act(action: () => Promise<unknown>, success: string): Promise<void> {
    if (this.isBusy) return;
    this.setBusy(true);
    this.status.textContent = this.alert.textContent = '';
    try {
      await action();
      this.status.textContent = success;
    } catch (error) {
      this.report(error);
    } finally {
      this.setBusy(false);
    }
  }

  // Not `disabled`, which would take the keyboard's focus away.
  private setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
    for (const each of this.root.querySelectorAll('button')) each.ariaDisabled = String(isBusy);
  }
}
