import type { RecoveryState } from '../browser/index.js';
import { hasCode } from '../shared/keyloom-error.js';
import { AccountElement } from './account-element.js';
import { formatDate, formatDeadline, WITH_TIME_ZONE } from './dates.js';
import { actions, button, element, heading, PRIMARY } from './dom.js';
import { fill, type TextKey } from './texts.js';

const SOON_MS = 3000;
const LATER_MS = 60_000;

function isUnderWay({ status }: RecoveryState): boolean {
  return status === 'pending' || status === 'waiting' || status === 'ready';
}

/**
 * `<keyloom-recovery>`: asks for a recovery without the desk, follows it, and cancels or finishes it.
 * It is empty while the app has none, and for a user who has no passkey to lose.
 */
export class RecoveryElement extends AccountElement<RecoveryState> {
  private state?: RecoveryState;
  private nextLook?: ReturnType<typeof setTimeout>;
  private readonly about = element('p', { part: 'note' }, this.text('recovery.about'));
  private readonly progress = element('p', { part: 'progress', tabindex: '-1' }, () =>
    this.describe(),
  );
  private readonly requestButton = button(this.text('recovery.request'), () =>
    this.advance(() => this.keyloom.recovery.request(), 'recovery.requested'),
  );
  private readonly finishButton = button(
    this.text('recovery.finish'),
    () => this.finish(),
    PRIMARY,
  );
  private readonly cancelButton = button(this.text('recovery.cancel'), () =>
    this.advance(() => this.keyloom.recovery.cancel()),
  );
  private readonly headline = heading(this, this.text('recovery.title'));
  private readonly foot = element(
    'div',
    {},
    actions(this.requestButton, this.finishButton, this.cancelButton),
  );
  protected readonly content = element(
    'div',
    { class: 'stack', part: 'content' },
    ...[this.headline, this.about, this.progress],
    this.foot,
  );

  protected override start(until: AbortSignal): void {
    until.addEventListener('abort', () => clearTimeout(this.nextLook));
    super.start(until);
  }

  protected async read(): Promise<RecoveryState | undefined> {
    try {
      const state = await this.keyloom.recovery.state();
      const isOfUse = isUnderWay(state) || (await this.keyloom.passkeys.list()).length > 0;
      return isOfUse ? state : undefined;
    } catch (error) {
      if (hasCode(error, 'not_configured')) return undefined;
      throw error;
    }
  }

  protected render(state: RecoveryState | undefined): void {
    this.state = state;
    // A page may draw a box around the content. A failure to read must show without it.
    if (state && this.alert.parentNode !== this.foot) this.foot.append(this.status, this.alert);
    if (!state && this.alert.parentNode === this.foot) this.content.after(this.status, this.alert);
    const isActive = state !== undefined && isUnderWay(state);
    this.about.hidden = this.requestButton.hidden = isActive;
    this.cancelButton.hidden = !isActive;
    this.finishButton.hidden = state?.status !== 'ready' || state.needs_login;
    this.progress.hidden = this.describe() === '';
    clearTimeout(this.nextLook);
    if (!isActive) return;
    // A delivery, the end of the wait or a "not me" changes the state, and tells this page nothing.
    const delay = state.status === 'pending' ? SOON_MS : LATER_MS;
    this.nextLook = setTimeout(() => document.hidden || void this.reload(), delay);
  }

  /** The state has changed since it was shown, and `progress` now says how. */
  protected override explain(error: unknown): string {
    return hasCode(error, 'recovery_not_ready') ? '' : super.explain(error);
  }

  private describe(): string {
    if (!this.state) return '';
    const { status, ready_at, expires_at, needs_login } = this.state;
    if (status === 'none' || status === 'completed') return '';
    if (needs_login) {
      const date = formatDate(expires_at ?? 0, this.locale, WITH_TIME_ZONE);
      return fill(this.texts['recovery.needsLogin'], { date });
    }
    const date = formatDeadline(ready_at ?? 0, this.locale);
    return fill(this.texts[`recovery.${status}`], { date });
  }

  private finish(): Promise<void> {
    const username = this.getAttribute('username') ?? undefined;
    return this.advance(
      (signal) => this.keyloom.recovery.finish({ username, signal }),
      'recovery.finished',
    );
  }

  private advance(
    step: (signal: AbortSignal) => Promise<unknown>,
    success?: TextKey,
  ): Promise<void> {
    return this.change(async (signal) => {
      try {
        await step(signal);
      } finally {
        const before = this.state?.status;
        await this.reload();
        // The button that had the focus is gone.
        const hasMoved =
          !signal.aborted && (before !== this.state?.status || !this.root.activeElement);
        if (hasMoved) (this.progress.hidden ? this.headline : this.progress).focus();
      }
    }, success);
  }
}
