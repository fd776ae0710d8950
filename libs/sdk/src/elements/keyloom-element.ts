import type { Keyloom } from '../browser/index.js';
import { element, refresh } from './dom.js';
import { directionOf, pageLanguage } from './locale.js';
import { STYLES } from './styles.js';
import { type AllTexts, explain, type TextKey, type Texts, textsIn } from './texts.js';

/** What all the elements of a page share. `defineElements` may change it at any time. */
export interface Context {
  keyloom: Keyloom;
  texts: Partial<Texts>;
  locale?: string;
  /** In the order in which they connected. */
  connected: Set<KeyloomElement>;
}

type Message = { success: TextKey } | { error: unknown };

// So that importing this module does no harm where a page is rendered on a server.
const Base = globalThis.HTMLElement ?? class {};

/** What the elements share: a styled shadow root, live regions, and one action at a time. */
export abstract class KeyloomElement extends Base {
  protected readonly root = this.attachShadow({ mode: 'open' });
  private message?: Message;
  private action?: AbortController;
  private connection?: AbortController;
  private wording?: { locale?: string; replacements: Partial<Texts>; texts: AllTexts };
  private subscriptions: (() => void)[] = [];
  protected readonly status = element('p', { role: 'status', part: 'status' }, () =>
    this.message && 'success' in this.message ? this.texts[this.message.success] : '',
  );
  protected readonly alert = element('p', { role: 'alert', part: 'error' }, () => this.alertText());

  constructor(protected readonly context: Context) {
    super();
    // A `<style>` would need an exception in the page's Content-Security-Policy.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    this.root.adoptedStyleSheets = [sheet];
  }

  connectedCallback(): void {
    // The browser calls this late, so a script may have moved or removed the element again.
    if (!this.isConnected || this.connection) return;
    this.context.connected.add(this);
    this.connection = new AbortController();
    const language = new MutationObserver(() => this.refresh());
    language.observe(document, { subtree: true, attributeFilter: ['lang'] });
    this.connection.signal.addEventListener('abort', () => language.disconnect());
    this.start(this.connection.signal);
    this.update();
  }

  disconnectedCallback(): void {
    this.context.connected.delete(this);
    this.connection?.abort();
    this.connection = undefined;
    for (const stop of this.subscriptions.splice(0)) stop();
    this.reset();
  }

  restart(): void {
    this.disconnectedCallback();
    this.connectedCallback();
  }

  /** Shows the current texts, and follows anew, since the client's `close` cancels autofill. */
  update(): void {
    for (const stop of this.subscriptions) stop();
    this.subscriptions = this.follow();
    this.refresh();
  }

  protected refresh(): void {
    refresh(this.root);
    for (const each of this.root.children) this.markLanguage(each);
    // Not `disabled`, which would take the keyboard's focus away.
    for (const each of this.root.querySelectorAll('button')) each.ariaDisabled = `${this.isBusy}`;
  }

  /** The option `locale` may differ from the page's language, and the browser must be told. */
  private markLanguage(part: Element): void {
    const locale = this.fixedLocale;
    if (locale) Object.assign(part, { lang: locale, dir: directionOf(locale) });
    else for (const name of ['lang', 'dir']) part.removeAttribute(name);
  }

  /** Renders the element. Its effects on the page must end when `until` aborts. */
  protected abstract start(until: AbortSignal): void;

  /** Starts to follow the client, and returns what stops it. */
  protected abstract follow(): (() => void)[];

  protected get keyloom(): Keyloom {
    return this.context.keyloom;
  }

  private get fixedLocale(): string | undefined {
    return this.context.locale === 'auto' ? undefined : this.context.locale;
  }

  /** That of dates, and of texts too once the option `locale` has switched the languages on. */
  protected get locale(): string | undefined {
    return this.fixedLocale || pageLanguage(this);
  }

  protected get texts(): AllTexts {
    const [locale, replacements] = [this.context.locale && this.locale, this.context.texts];
    if (this.wording?.replacements !== replacements || this.wording.locale !== locale) {
      this.wording = { locale, replacements, texts: textsIn(locale, replacements) };
    }
    return this.wording.texts;
  }

  protected get isBusy(): boolean {
    return this.action !== undefined;
  }

  protected get hasFailed(): boolean {
    return this.message !== undefined && 'error' in this.message;
  }

  /** A text that follows the language. */
  protected text(key: TextKey): () => string {
    return () => this.texts[key];
  }

  protected emit(type: string, detail: unknown): void {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  }

  protected explain(error: unknown): string {
    return explain(error, this.texts, this.locale);
  }

  protected alertText(): string {
    return this.message && 'error' in this.message ? this.explain(this.message.error) : '';
  }

  /** Replaces the last message, or removes it. */
  protected say(message?: Message): void {
    this.message = message;
    this.refresh();
  }

  protected report(error: unknown): void {
    this.say({ error });
    this.emit('keyloom-error', error);
  }

  /** Removes the message and cancels the action, whose outcome is then shown to nobody. */
  protected reset(): void {
    this.action?.abort();
    this.action = undefined;
    this.say();
  }

  /** Runs what the user asked for, and announces how it went. */
  protected async act(
    work: (signal: AbortSignal) => Promise<unknown>,
    success?: TextKey,
  ): Promise<void> {
    if (this.isBusy) return;
    const { signal } = (this.action = new AbortController());
    this.say();
    const outcome = await work(signal).then(
      () => success && { success },
      (error: unknown) => ({ error }),
    );
    if (signal.aborted) return;
    this.action = undefined;
    if (outcome && 'error' in outcome) this.report(outcome.error);
    else this.say(outcome);
  }
}
