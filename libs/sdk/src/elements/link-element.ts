import { hasCode } from '../shared/keyloom-error.js';
import { button, element, heading, PRIMARY } from './dom.js';
import { KeyloomElement } from './keyloom-element.js';
import type { TextKey } from './texts.js';

export type DeadStatus = 'expired' | 'used' | 'replaced' | 'void' | 'invalid';

/** The `detail` of `keyloom-link`: what an element that opens a link now shows. */
export interface LinkState {
  /** `unchecked` if Keyloom did not answer, and `done` once the button has done its work. */
  status: 'open' | 'done' | 'unchecked' | 'expired' | 'used' | 'replaced' | 'void' | 'invalid';
  /** The language of the link's owner, if it is known. */
  locale?: string;
}

interface Inspected {
  status: 'open' | DeadStatus;
  locale: string | null;
}

const SUPPORT_URL = /^(?:https?|mailto|tel):/i;

/**
 * An element for a link from a message. It only looks at the link until its button is pressed. The
 * token is the attribute `token`, or else the fragment of the page's address.
 */
export abstract class LinkElement<Link extends Inspected> extends KeyloomElement {
  static readonly observedAttributes = ['token'];
  private readonly content = element('div', { class: 'stack', part: 'content' });
  /** Its `until` aborts when the element leaves, or turns to another link. */
  private opened?: { token: string; until: AbortSignal; locale?: string };

  protected abstract inspect(token: string): Promise<Link>;

  /** Shows what an open link is for, with its button. */
  protected abstract offer(link: Link): void;

  protected abstract helpFor(status: Exclude<DeadStatus, 'invalid'>): TextKey;

  attributeChangedCallback(): void {
    if (this.opened && this.opened.token !== this.token) this.restart();
  }

  protected start(until: AbortSignal): void {
    this.opened = { token: this.token, until };
    until.addEventListener('abort', () => (this.opened = undefined));
    addEventListener('hashchange', () => this.attributeChangedCallback(), { signal: until });
    this.content.replaceChildren(element('p', { part: 'note' }, this.text('link.checking')));
    this.root.replaceChildren(this.content, this.alert);
    void this.open();
  }

  protected follow(): [] {
    return [];
  }

  /** Replaces all that is shown. If the focus was here, it moves to the heading, which is then read. */
  protected show(status: LinkState['status'], title: () => string, ...parts: Node[]): void {
    const hadFocus = this.root.activeElement !== null;
    const headline = heading(this, title, `heading ${status}`);
    this.content.replaceChildren(headline, ...parts);
    this.refresh();
    this.emit('keyloom-link', { status, locale: this.opened?.locale } satisfies LinkState);
    if (hadFocus || status === 'done') headline.focus();
  }

  /** The link's one button. `showDone` gets what `work` returns. */
  protected buttonFor<Result>(
    label: TextKey,
    work: (token: string, signal: AbortSignal) => Promise<Result>,
    showDone: (result: Result) => void,
  ): HTMLElement {
    const token = this.opened?.token ?? '';
    const press = async (signal: AbortSignal): Promise<void> => {
      try {
        const result = await work(token, signal);
        if (!signal.aborted) showDone(result);
      } catch (error) {
        // The link may have died since it was opened, which says more than the error does.
        const link = await this.inspect(token).catch(() => undefined);
        if (signal.aborted || !link || link.status === 'open') throw error;
        this.showDead(link.status);
      }
    };
    return button(this.text(label), () => this.act(press), PRIMARY);
  }

  protected paragraph(key: TextKey, part = 'text'): HTMLElement {
    return element('p', { part }, this.text(key));
  }

  protected supportLink(): Node[] {
    const href = this.getAttribute('support-url') ?? '';
    if (!SUPPORT_URL.test(href)) return [];
    const link = element('a', { href, rel: 'noreferrer', part: 'link' }, this.text('link.support'));
    return [element('p', {}, link)];
  }

  private get token(): string {
    return this.getAttribute('token') ?? location.hash.slice(1);
  }

  private async open(): Promise<void> {
    const { opened } = this;
    if (!opened) return;
    try {
      const link = await this.inspect(opened.token);
      if (opened.until.aborted) return;
      opened.locale = link.locale ?? undefined;
      if (link.status === 'open') this.offer(link);
      else this.showDead(link.status);
    } catch (error) {
      if (opened.until.aborted) return;
      if (hasCode(error, 'invalid_challenge_token', 'bad_request')) return this.showDead('invalid');
      const again = button(this.text('retry'), () => (this.say(), this.open()), PRIMARY);
      this.show('unchecked', this.text('link.unchecked'), again);
      this.report(error);
    }
  }

  private showDead(status: DeadStatus): void {
    const help = this.paragraph(status === 'invalid' ? 'link.invalidHelp' : this.helpFor(status));
    this.show(status, this.text(`link.${status}`), help, ...this.supportLink());
  }
}
