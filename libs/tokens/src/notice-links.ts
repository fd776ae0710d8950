import type { StreamKey } from '#libs/event-store';
import type { Keyring } from '#libs/keys';

/**
 * The token of a notice's "not me" link: `<notice id>.<keyed hash of it>`. The log holds what it is
 * about, so that the link fits in a text message.
 */
export function signNoticeToken(keyring: Keyring, { appId, id }: StreamKey): string {
  return `${id}.${keyring.digest('notice link', appId, id)}`;
}

/** The notice that a token names, or nothing unless Keyloom issued it in this app. */
export function checkNoticeToken(
  keyring: Keyring,
  appId: string,
  token: string,
): StreamKey | undefined {
  const [id = '', digest = ''] = token.split('.');
  const isOwn = token === `${id}.${digest}` && keyring.isDigest(digest, 'notice link', appId, id);
  return isOwn ? { appId, id } : undefined;
}
