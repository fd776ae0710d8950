import type { ListedSession } from '../browser/index.js';
import { AccountElement } from './account-element.js';
import { DATE_AND_TIME, formatDate } from './dates.js';
import { button, element } from './dom.js';
import { fill, isolate, type TextKey } from './texts.js';

/** `<keyloom-sessions>`: lists the user's sessions, and ends one or all of the others. */
export class SessionsElement extends AccountElement<ListedSession[]> {
  private readonly list = element('ul', {
    part: 'list',
    tabindex: '-1',
    'aria-label': this.text('sessions.title'),
  });
  private readonly endOthers = button(this.text('sessions.endOthers'), () =>
    this.end(() => this.keyloom.sessions.endOthers(), 'sessions.endedOthers'),
  );
  protected readonly content = element('div', {}, this.list, this.endOthers);
  private sessions = new Map<string, ListedSession>();

  protected read(): Promise<ListedSession[]> {
    return this.keyloom.sessions.list();
  }

  /** A row that is still listed stays in place, with its focus. */
  protected render(sessions: ListedSession[] = []): void {
    const before = this.sessions;
    this.sessions = new Map(sessions.map((session) => [session.id, session]));
    for (const row of this.list.querySelectorAll('li')) {
      if (!this.sessions.has(row.dataset.id ?? '')) row.remove();
    }
    for (const session of sessions.filter(({ id }) => !before.has(id))) {
      this.list[session.is_current ? 'prepend' : 'append'](this.rowOf(session));
    }
    this.endOthers.hidden = sessions.every(({ is_current }) => is_current);
  }

  private rowOf(session: ListedSession): HTMLElement {
    const { id, device_model, os_version, device_type, is_current } = session;
    const name = (): string =>
      [device_model, os_version].filter(Boolean).join(', ') || this.texts['sessions.unknownDevice'];
    const dated = (key: TextKey, time: 'created_at' | 'last_seen_at') => (): string => {
      const date = formatDate((this.sessions.get(id) ?? session)[time], this.locale, DATE_AND_TIME);
      return fill(this.texts[key], { date, name: isolate(name()) });
    };
    const summary = element(
      'span',
      { class: 'grow' },
      element('bdi', { part: 'name' }, name),
      is_current
        ? element('small', { part: 'badge' }, this.text('sessions.current'))
        : element('small', {}, dated('sessions.lastSeen', 'last_seen_at')),
      element('small', {}, dated('sessions.started', 'created_at')),
    );
    const end = button(
      this.text('sessions.end'),
      () => this.end(() => this.keyloom.sessions.end(id), 'sessions.ended'),
      { 'aria-label': dated('sessions.endNamed', 'created_at') },
    );
    const attributes = { part: `session ${device_type}`, 'data-id': id };
    return element('li', attributes, summary, ...(is_current ? [] : [end]));
  }

  private end(request: () => Promise<void>, success: TextKey): Promise<void> {
    return this.change(async (signal) => {
      // A refusal may mean that the session has ended by itself.
      await request().finally(() => this.reload());
      // The button that had the focus is gone.
      if (!signal.aborted) this.list.focus();
    }, success);
  }
}
