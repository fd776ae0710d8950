import type { Passkey } from '../browser/index.js';
import { DATE_AND_TIME } from './dates.js';
import { actions, button, element, form, PRIMARY, refresh } from './dom.js';
import { type AllTexts, fill, isolate, type TextKey } from './texts.js';

/** What a row needs of its list. */
export interface RowOwner {
  texts: () => AllTexts;
  isBusy: () => boolean;
  nameOf: (passkey: Passkey) => string;
  formatDate: (unixSeconds: number, format: Intl.DateTimeFormatOptions) => string;
  rename: (row: PasskeyRow, nickname: string) => unknown;
  remove: (row: PasskeyRow) => unknown;
  release: (row: PasskeyRow) => unknown;
  /** A form has opened or closed, so the last message is about something else. */
  onToggle: () => void;
}

/** One passkey in the list: its summary, or the form that renames, releases or removes it. */
export class PasskeyRow {
  readonly node = element('li', { part: 'passkey' });
  private readonly summary: Node[];
  /** What is shown only in quarantine. */
  private readonly ofQuarantine: HTMLElement[];
  /** The button of the form that is open. */
  private opener?: HTMLElement;

  constructor(
    public passkey: Passkey,
    private readonly owner: RowOwner,
  ) {
    const name = element('bdi', { part: 'name' }, () => owner.nameOf(this.passkey));
    const used = element('small', {}, () => {
      const date = owner.formatDate(this.passkey.last_used_at, { dateStyle: 'medium' });
      return fill(owner.texts()[this.passkey.backup_state ? 'synced' : 'onOneDevice'], { date });
    });
    const added = element('small', {}, () => {
      const date = owner.formatDate(passkey.created_at, DATE_AND_TIME);
      return fill(owner.texts().addedOn, { date });
    });
    const warning = element('small', { part: 'warning' }, this.text('quarantined'));
    const release = this.formButton('release', 'releaseNamed', () => this.questionForm('release'));
    this.ofQuarantine = [warning, release];
    this.summary = [
      element('span', { class: 'grow' }, name, warning, used, added),
      actions(
        release,
        this.formButton('rename', 'renameNamed', () => this.renameForm()),
        this.formButton('remove', 'removeNamed', () => this.questionForm('remove')),
      ),
    ];
    this.node.dataset.id = passkey.credential_id;
    this.node.append(...this.summary);
  }

  show(passkey: Passkey): void {
    this.passkey = passkey;
    for (const each of this.ofQuarantine) each.hidden = !passkey.quarantined;
  }

  get isOpen(): boolean {
    return this.opener !== undefined;
  }

  /** Shows the summary again, with the focus on the button that opened the form. */
  close(): void {
    this.node.replaceChildren(...this.summary);
    refresh(this.node);
    (this.opener?.hidden ? (this.opener.nextElementSibling as HTMLElement) : this.opener)?.focus();
    this.opener = undefined;
  }

  cancel(): void {
    this.close();
    this.owner.onToggle();
  }

  private text(key: TextKey): () => string {
    return () => fill(this.owner.texts()[key], { name: this.owner.nameOf(this.passkey) });
  }

  private formButton(text: TextKey, label: TextKey, makeForm: () => HTMLElement): HTMLElement {
    const open = (): void => {
      if (this.owner.isBusy()) return;
      this.opener = made;
      this.node.replaceChildren(makeForm());
      this.node.querySelector<HTMLElement>('input, [type=button]')?.focus();
      this.owner.onToggle();
    };
    const made = button(this.text(text), open, { 'aria-label': this.text(label) });
    return made;
  }

  private renameForm(): HTMLElement {
    const { nickname: value } = this.passkey;
    const input = element('input', { part: 'input', value, maxlength: '128', dir: 'auto' });
    return form(
      () => this.owner.rename(this, input.value.trim()),
      {},
      element('label', { class: 'grow' }, this.text('nickname'), input),
      this.formActions('save'),
    );
  }

  private questionForm(action: 'remove' | 'release'): HTMLElement {
    const question = (): string =>
      fill(this.owner.texts()[`${action}Question`], {
        name: isolate(this.owner.nameOf(this.passkey)),
      });
    return form(
      () => this.owner[action](this),
      { 'aria-label': question },
      element('span', { class: 'grow' }, question),
      this.formActions(action),
    );
  }

  private formActions(submit: TextKey): HTMLElement {
    return actions(
      element('button', PRIMARY, this.text(submit)),
      button(this.text('cancel'), () => this.cancel()),
    );
  }
}
