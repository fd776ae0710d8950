import type { Passkey } from '../browser/index.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import { button, element, form, PRIMARY } from './dom.js';
import { KeyloomElement } from './keyloom-element.js';
import { fill } from './texts.js';

/**
 * `<keyloom-passkeys>`: lists, adds, renames and removes the user's passkeys. It is empty while
 * nobody is signed in. The attribute `username` labels a new passkey in the password manager.
 */
export class PasskeysElement extends KeyloomElement {
  private readonly list = element('ul', { part: 'list', 'aria-label': this.texts.passkeys });
  private readonly empty = element('p', { class: 'empty' }, this.texts.noPasskeys);
  private readonly addButton = button(this.texts.add, () => this.add(), PRIMARY);
  private readonly content = element('div', {}, this.list, this.empty, this.addButton);
  private loads = 0;

  protected start(): () => void {
    this.content.hidden = true;
    this.root.replaceChildren(this.content, this.status, this.alert);
    const reload = (): void => void this.load().catch((error: unknown) => this.report(error));
    reload();
    const subscriptions = [
      // The element's own actions load the list themselves, and then place the focus.
      this.keyloom.on('passkeys', () => {
        if (this.isBusy) return;
        this.status.textContent = '';
        reload();
      }),
      this.keyloom.on('session', () => {
        this.content.hidden = true;
        this.status.textContent = this.alert.textContent = '';
        reload();
      }),
    ];
    return () => subscriptions.forEach((stop) => stop());
  }

  /** "Add a passkey first" would lead in a circle here, since that is what they are trying to do. */
  protected override explain(error: unknown): string {
    const hasNone = error instanceof KeyloomError && error.causeCode === 'no_passkey';
    return hasNone ? this.texts['error.direct_scope_identifier_mismatch'] : super.explain(error);
  }

  private async load(): Promise<void> {
    const turn = ++this.loads;
    const passkeys = (await this.keyloom.session()) && (await this.keyloom.passkeys.list());
    if (turn !== this.loads) return;
    this.list.replaceChildren(...(passkeys ?? []).map((passkey) => this.rowOf(passkey)));
    this.list.hidden = !passkeys?.length;
    this.empty.hidden = !this.list.hidden;
    this.content.hidden = !passkeys;
  }

  private add(): Promise<void> {
    return this.act(async () => {
      await this.keyloom.passkeys.add({ username: this.getAttribute('username') ?? undefined });
      await this.load();
    }, this.texts.added);
  }

  private nameOf({ nickname, authenticator_name }: Passkey): string {
    return nickname || authenticator_name || this.texts.unnamed;
  }

  private rowOf(passkey: Passkey): HTMLLIElement {
    const { texts } = this;
    const name = this.nameOf(passkey);
    const date = this.formatDate(passkey.last_used_at);
    const about = fill(passkey.backup_state ? texts.synced : texts.onOneDevice, { date });
    const row = element('li', { part: 'passkey', 'data-id': passkey.credential_id });
    const opener = (text: string, label: string, formOf: typeof this.renameForm): HTMLElement => {
      const close = (): void => {
        row.replaceChildren(...summary);
        made.focus();
      };
      const open = (): void => {
        if (this.isBusy) return;
        const opened = formOf(passkey, button(texts.cancel, close));
        opened.addEventListener('keydown', ({ key }) => key === 'Escape' && close());
        row.replaceChildren(opened);
        opened.querySelector<HTMLElement>('input, [type=button]')?.focus();
      };
      const made = button(text, open, { 'aria-label': fill(label, { name }) });
      return made;
    };
    const summary = [
      element('span', { class: 'grow' }, element('bdi', {}, name), element('small', {}, about)),
      opener(texts.rename, texts.renameNamed, this.renameForm),
      opener(texts.remove, texts.removeNamed, this.removeForm),
    ];
    row.append(...summary);
    return row;
  }

  private readonly renameForm = (passkey: Passkey, cancel: HTMLElement): HTMLFormElement => {
    const { credential_id: id, nickname: value } = passkey;
    const input = element('input', { part: 'input', value, maxlength: '128', dir: 'auto' });
    const rename = async (): Promise<void> => {
      await this.keyloom.passkeys.rename(id, input.value.trim());
      await this.load();
      this.list.querySelector<HTMLElement>(`[data-id="${CSS.escape(id)}"] button`)?.focus();
    };
    return form(
      () => this.act(rename, this.texts.renamed),
      element('label', { class: 'grow' }, this.texts.nickname, input),
      element('button', PRIMARY, this.texts.save),
      cancel,
    );
  };

  private readonly removeForm = (passkey: Passkey, cancel: HTMLElement): HTMLFormElement => {
    const remove = async (): Promise<void> => {
      await this.keyloom.passkeys.remove(passkey.credential_id);
      await this.load();
      this.addButton.focus();
    };
    // The isolates keep a name's own direction from reordering the question.
    const question = fill(this.texts.removeQuestion, {
      name: `\u2068${this.nameOf(passkey)}\u2069`,
    });
    const made = form(
      () => this.act(remove, this.texts.removed),
      element('span', { class: 'grow' }, question),
      element('button', PRIMARY, this.texts.remove),
      cancel,
    );
    made.ariaLabel = question;
    return made;
  };

  private formatDate(unixSeconds: number): string {
    const date = new Date(unixSeconds * 1000);
    const language = this.closest('[lang]')?.getAttribute('lang') || undefined;
    try {
      return date.toLocaleDateString(language, { dateStyle: 'medium' });
    } catch {
      // The page's `lang` is no language tag, such as `en_US`.
      return date.toLocaleDateString(undefined, { dateStyle: 'medium' });
    }
  }
}
