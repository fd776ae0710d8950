import type { Passkey } from '../browser/index.js';
import { KeyloomError } from '../shared/keyloom-error.js';
import { AccountElement } from './account-element.js';
import { formatDate } from './dates.js';
import { button, element, PRIMARY } from './dom.js';
import { PasskeyRow, type RowOwner } from './passkey-row.js';
import { fill } from './texts.js';

/**
 * `<keyloom-passkeys>`: lists, adds, renames and removes the user's passkeys. It is empty while
 * nobody is signed in. The attribute `username` labels a new passkey in the password manager.
 */
export class PasskeysElement extends AccountElement<Passkey[]> {
  private readonly list = element('ul', { part: 'list', 'aria-label': this.text('passkeys') });
  private readonly empty = element('p', { class: 'empty' }, this.text('noPasskeys'));
  private readonly addButton = button(this.text('add'), () => this.add(), PRIMARY);
  protected readonly content = element('div', {}, this.list, this.empty, this.addButton);
  private rows = new Map<string, PasskeyRow>();

  private readonly rowOwner: RowOwner = {
    texts: () => this.texts,
    isBusy: () => this.isBusy,
    nameOf: (passkey) => this.nameOf(passkey),
    formatDate: (unixSeconds, format) => formatDate(unixSeconds, this.locale, format),
    rename: (row, nickname) => this.renamePasskey(row, nickname),
    remove: (row) => this.removePasskey(row),
    release: (row) => this.releasePasskey(row),
    onToggle: () => this.say(),
  };

  protected override start(until: AbortSignal): void {
    // On the window, so that it comes before a dialog of the page that closes on Escape.
    addEventListener('keydown', (event) => this.escape(event), { capture: true, signal: until });
    super.start(until);
  }

  protected read(): Promise<Passkey[]> {
    return this.keyloom.passkeys.list();
  }

  protected override follow(): (() => void)[] {
    // A refused step-up also causes this event, and the refusal still holds.
    return [...super.follow(), this.keyloom.watch('passkeys', () => this.hasFailed || this.say())];
  }

  /** "Add a passkey first" would lead in a circle here, since that is what they are trying to do. */
  protected override explain(error: unknown): string {
    const hasNone = error instanceof KeyloomError && error.causeCode === 'no_passkey';
    return hasNone ? this.texts['error.direct_scope_identifier_mismatch'] : super.explain(error);
  }

  /** A row that is still listed stays in place, with its focus and its open form. */
  protected render(passkeys: Passkey[] | undefined): void {
    const before = this.rows;
    // A new passkey, even from another tab, outdates whatever has failed before.
    if (passkeys?.some(({ credential_id: id }) => !before.has(id))) this.say();
    this.rows = new Map();
    for (const passkey of passkeys ?? []) {
      const row = before.get(passkey.credential_id) ?? new PasskeyRow(passkey, this.rowOwner);
      row.show(passkey);
      this.rows.set(passkey.credential_id, row);
      if (!before.delete(passkey.credential_id)) this.list.append(row.node);
    }
    for (const gone of before.values()) gone.node.remove();
    this.list.hidden = this.rows.size === 0;
    this.empty.hidden = this.rows.size > 0;
  }

  private add(): Promise<void> {
    const username = this.getAttribute('username') ?? undefined;
    return this.change(async (signal) => {
      await this.keyloom.passkeys.add({ username, signal });
      await this.reload();
    }, 'added');
  }

  private renamePasskey(row: PasskeyRow, nickname: string): Promise<void> {
    return this.change(async () => {
      await this.keyloom.passkeys.rename(row.passkey.credential_id, nickname);
      await this.reload();
      row.close();
    }, 'renamed');
  }

  private removePasskey(row: PasskeyRow): Promise<void> {
    return this.change(async (signal) => {
      await this.keyloom.passkeys.remove(row.passkey.credential_id, { signal });
      await this.reload();
      row.close();
      if (!signal.aborted) this.addButton.focus();
    }, 'removed');
  }

  private releasePasskey(row: PasskeyRow): Promise<void> {
    return this.change(async (signal) => {
      await this.keyloom.passkeys.release(row.passkey.credential_id, { signal });
      await this.reload();
      row.close();
    }, 'released');
  }

  private escape(event: KeyboardEvent): void {
    if (event.key !== 'Escape' || event.isComposing) return;
    const row = [...this.rows.values()].find(({ node }) => event.composedPath().includes(node));
    if (!row?.isOpen) return;
    event.preventDefault();
    event.stopPropagation();
    row.cancel();
  }

  /** Passkeys of the same name are numbered in the order of the list. */
  private nameOf(passkey: Passkey): string {
    const plainName = ({ nickname, authenticator_name }: Passkey): string =>
      nickname || authenticator_name || this.texts.unnamed;
    const name = plainName(passkey);
    const alike = [...this.rows.values()].filter((row) => plainName(row.passkey) === name);
    const number = String(alike.findIndex((row) => row.passkey === passkey) + 1);
    return alike.length > 1 ? fill(this.texts.numbered, { name, number }) : name;
  }
}
