import type { Dispute } from '../browser/index.js';
import type { Schemas } from '../shared/contract.js';
import { hasCode } from '../shared/keyloom-error.js';
import { formatDate, WITH_TIME_ZONE } from './dates.js';
import { element, heading, type Wording } from './dom.js';
import { type DeadStatus, LinkElement } from './link-element.js';
import { fill, type TextKey } from './texts.js';

type Link = Schemas['InspectedNotice'];
type NoticeEvent = NonNullable<Link['events']>[number];

/** `<keyloom-not-me>`: shows what a notice is about, with a button that locks the account down. */
export class NotMeElement extends LinkElement<Link> {
  protected inspect(token: string): Promise<Link> {
    return this.keyloom.notices.inspect(token);
  }

  protected offer({ notice, events = [], removes_passkeys = 0 }: Link): void {
    const consequences = [this.paragraph('notMe.ifYou'), this.paragraph('notMe.ifNot')];
    if (removes_passkeys > 0) {
      consequences.push(element('p', {}, this.counted('notMe.willRemove', removes_passkeys)));
    }
    this.show(
      'open',
      () => this.texts[`notice.${notice}`] ?? this.texts['notice.other'],
      ...events.map((event) => this.describe(event)),
      ...consequences,
      this.buttonFor(
        'notMe.dispute',
        (token) => this.keyloom.notices.dispute(token),
        (dispute) => this.showDone(dispute),
      ),
    );
  }

  protected helpFor(status: DeadStatus): TextKey {
    return status === 'used' ? 'notMe.usedHelp' : 'notMe.help';
  }

  protected override explain(error: unknown): string {
    return hasCode(error, 'outcome_unknown') ? this.texts['notMe.unsure'] : super.explain(error);
  }

  private describe({ occurred_at, device, ip, passkey }: NoticeEvent): HTMLElement {
    const facts: [TextKey, Wording | undefined][] = [
      ['notMe.when', () => formatDate(occurred_at, this.locale, WITH_TIME_ZONE)],
      // As in the list of sessions, which needs no word of any language.
      [
        'notMe.device',
        device?.replace(' on ', ', ') ?? (ip && this.text('sessions.unknownDevice')),
      ],
      ['notMe.ip', ip],
      // The nickname may be a thief's words, so it is quoted.
      ['notMe.passkey', passkey?.nickname ? `“${passkey.nickname}”` : passkey?.authenticator_name],
    ];
    const rows = facts.flatMap(([label, value]) =>
      value
        ? [element('dt', {}, this.text(label)), element('dd', {}, element('bdi', {}, value))]
        : [],
    );
    return element('dl', { part: 'event' }, ...rows);
  }

  private showDone({ removedPasskeys, keptPasskeys }: Dispute): void {
    const removed = this.counted(
      removedPasskeys > 0 ? 'notMe.removed' : 'notMe.removedNone',
      removedPasskeys,
    );
    const kept = this.counted(keptPasskeys > 0 ? 'notMe.kept' : 'notMe.keptNone', keptPasskeys);
    const steps = [this.text('notMe.changePassword'), kept].map((step) => element('li', {}, step));
    this.show(
      'done',
      this.text('notMe.done'),
      element('p', {}, this.text('notMe.signedOut'), ' ', removed),
      heading(this, this.text('notMe.next'), 'subheading', 1),
      element('ol', {}, ...steps),
      ...this.supportLink(),
    );
  }

  private counted(key: TextKey, count: number): () => string {
    return () => fill(this.texts[key], { count: String(count) });
  }
}
