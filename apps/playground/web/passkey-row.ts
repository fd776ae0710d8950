import type { Passkey } from 'keyloom-sdk/browser';
import { byId } from './dom.js';
import { clearResults } from './results.js';

const SHORT_TIME: Intl.DateTimeFormatOptions = { dateStyle: 'short', timeStyle: 'short' };

export interface PasskeyActions {
  rename: (row: PasskeyRow, nickname: string) => void;
  remove: (row: PasskeyRow) => void;
}

export function nameOf({ nickname, authenticator_name }: Passkey): string {
  return nickname || authenticator_name || 'Unnamed passkey';
}

/** One passkey in the list. It is updated in place, which keeps its focus and its live region. */
export class PasskeyRow {
  readonly item = document.importNode(byId<HTMLTemplateElement>('passkey-row').content, true)
    .firstElementChild as HTMLElement;
  readonly result = this.part('.result');
  private readonly field = this.part<HTMLInputElement>('input');

  constructor(
    readonly id: string,
    actions: PasskeyActions,
  ) {
    this.part('.remove').addEventListener('click', () => actions.remove(this));
    this.part('.rename').addEventListener('click', () => this.openEditor());
    this.part('.cancel').addEventListener('click', () => this.closeEditor());
    this.part('form').addEventListener('keydown', ({ key, isComposing }) => {
      if (key === 'Escape' && !isComposing) this.closeEditor();
    });
    this.part('form').addEventListener('submit', (event) => {
      event.preventDefault();
      actions.rename(this, this.field.value.trim());
    });
  }

  show(passkey: Passkey): void {
    const name = nameOf(passkey);
    const kind = passkey.backup_state ? 'Synced' : 'On one device';
    const used = new Date(passkey.last_used_at * 1000).toLocaleString(undefined, SHORT_TIME);
    this.part('bdi').textContent = name;
    this.part('small').textContent = `${kind} · used ${used}`;
    this.part('.remove').ariaLabel = `Remove ${name}`;
    this.part('.rename').ariaLabel = `Rename ${name}`;
    this.field.defaultValue = passkey.nickname;
  }

  closeEditor(): void {
    clearResults(this.item);
    this.part('form').hidden = true;
    this.part('.buttons').hidden = false;
    this.part('.rename').focus();
  }

  private openEditor(): void {
    clearResults();
    this.part<HTMLFormElement>('form').reset();
    this.part('form').hidden = false;
    this.part('.buttons').hidden = true;
    this.field.focus();
    this.field.select();
  }

  private part<Part extends HTMLElement = HTMLElement>(selector: string): Part {
    return this.item.querySelector(selector) as Part;
  }
}
