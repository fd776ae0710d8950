import type { Schemas } from '../shared/contract.js';
import { type DeadStatus, LinkElement } from './link-element.js';
import type { TextKey } from './texts.js';

type Link = Schemas['InspectedRecoveryLink'];

/** `<keyloom-recovery-link>`: leads from the desk's link to a new passkey. It signs nobody in. */
export class RecoveryLinkElement extends LinkElement<Link> {
  protected inspect(token: string): Promise<Link> {
    return this.keyloom.recovery.inspectLink(token);
  }

  protected offer(): void {
    const create = this.buttonFor(
      'recover.create',
      (token, signal) => {
        const username = this.getAttribute('username') ?? undefined;
        return this.keyloom.recover(token, { username, signal });
      },
      () => this.show('done', this.text('recover.done'), this.paragraph('recover.doneNext')),
    );
    const words = [this.paragraph('recover.about'), this.paragraph('recover.caution', 'note')];
    this.show('open', this.text('recover.title'), ...words, create);
  }

  protected helpFor(status: DeadStatus): TextKey {
    return status === 'used' ? 'recover.usedHelp' : 'recover.help';
  }
}
