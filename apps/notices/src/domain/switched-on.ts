import type { NoticeKind, NoticesSettings } from '#libs/contracts';
import type { AppEvent } from '#libs/streams';

/** For each kind that an app sends, the place in the log since which it has done so without a break. */
export function switchedOnAt(events: (AppEvent & { sequence: number })[]): Map<NoticeKind, number> {
  let since = new Map<NoticeKind, number>();
  for (const { type, data, sequence } of events) {
    if (type === 'app.created' || data.section !== 'notices') continue;
    const kinds = type === 'app.settings.set' ? (data.value as NoticesSettings).send : [];
    since = new Map(kinds.map((kind) => [kind, since.get(kind) ?? sequence]));
  }
  return since;
}
