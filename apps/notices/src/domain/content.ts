import type { NoticeContent } from '#libs/messages';
import { ADDRESS_CHANGES, type History, inCommitOf, only } from './history.js';
import type { Source, SourceKind } from './occasion.js';

/** What has become of a message's address. A `moved` one is now another user's. */
export type Standing = 'held' | 'former' | 'moved';

/** A link is void once its address has left the user, unless it reports just such a change. */
export function hasLink(notice: SourceKind, standing: Standing): boolean {
  if (notice === 'locked_down' || standing === 'moved') return false;
  return standing === 'held' || notice === 'address_changed';
}

/** Which words suit a message's events, which all have one matter. */
export function wordingOf(
  causes: Source[],
  history: History,
): Pick<NoticeContent, 'variant' | 'waitSeconds'> {
  const latest = causes.at(-1);
  switch (latest?.type) {
    case 'user.recovery.started':
      return { variant: 'desk' };
    case 'user.recovery.requested':
      return { variant: 'self', waitSeconds: latest.data.wait_seconds };
    case 'user.passkey.cloned': {
      const isStopped = causes.some(({ data }) => 'quarantined' in data && data.quarantined);
      return { variant: isStopped ? 'quarantined' : 'reported' };
    }
    case 'user.identifier.created':
    case 'user.identifier.deleted': {
      const changes = causes.flatMap((cause) => inCommitOf(cause, history));
      const [adds, removes] = ADDRESS_CHANGES.map((type) => only(changes, type).length > 0);
      return adds && removes ? {} : { variant: adds ? 'added' : 'removed' };
    }
    default:
      return {};
  }
}
