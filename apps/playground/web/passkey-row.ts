import type { Passkey } from 'keyloom-sdk/browser';
import { byId } from './dom.js';

const SHORT_TIME: Intl.DateTimeFormatOptions = { dateStyle: 'short', timeStyle: 'short' };

export interface PasskeyActions {
  remove: (row: PasskeyRow) => void;
}

function nameOf({ nickname, authenticator_name }: Passkey): string {
  return nickname || authenticator_name || 'Unnamed passkey';
}

/** One passkey in the list. It is updated in place, which keeps its focus and its live region. */
export class PasskeyRow {
  readonly item = document.importNode(byId<HTMLTemplateElement>('passkey-row').content, true)
    .firstElementChild as HTMLElement;
  readonly result = this.part('.result');

  constructor(
    readonly id: string,
    actions: PasskeyActions,
  ) {
    this.part('.remove').addEventListener('click', () => actions.remove(this));
  }

  show(passkey: Passkey): void {
    const name = nameOf(passkey);
    const kind = passkey.backup_state ? 'Synced' : 'On one device';
    const used = new Date(passkey.last_used_at * 1000).toLocaleString(undefined, SHORT_TIME);
    this.part('bdi').textContent = name;
    this.part('small').textContent = `${kind} · used ${used}`;
    this.part('.remove').ariaLabel = `Remove ${name}`;
  }

  private part<Part extends HTMLElement = HTMLElement>(selector: string): Part {
    return this.item.querySelector(selector) as Part;
  }
}
