import { type Access, hasCode, type SessionOwner } from 'keyloom-sdk/browser';
import { useEffect, useState } from 'preact/hooks';
import { keyloom } from '../app.js';
import type { Language } from '../language.js';
import { isIdle, prolongVisit, setVisit, visitingSessionId } from './visit.js';

const IDLE_CHECK_MS = 5000;

type TextKey = keyof Language['texts'];

/** Who is at the account page. */
export type Visitor =
  | { is: 'unknown' }
  | { is: 'known'; owner: SessionOwner }
  /** `proceed` uses their link, or tries again. */
  | { is: 'waiting'; proceed: () => Promise<void>; failure?: unknown }
  | { is: 'guest'; title?: TextKey; news?: TextKey };

const DEAD_LINKS = [
  ['expired_challenge_token', 'link.expired'],
  ['token_reused', 'link.used'],
  ['invalid_challenge_token', 'link.void'],
  ['unauthorized', 'link.void'],
  ['bad_request', 'link.invalid'],
] as const;

export const fragment = new URLSearchParams(location.hash.slice(1));

function dropToken(): void {
  fragment.delete('token');
  history.replaceState(null, '', `${location.pathname}${fragment.size ? `#${fragment}` : ''}`);
}

interface Visiting {
  visitor: Visitor;
  signIn: () => Promise<void>;
  signOut: () => Promise<void>;
}

export function useVisitor(): Visiting {
  const [visitor, setVisitor] = useState<Visitor>({ is: 'unknown' });

  async function identify(): Promise<void> {
    const sessionId = visitingSessionId();
    if (!sessionId) return setVisitor({ is: 'guest' });
    if (isIdle()) return signOut();
    try {
      const owner = (await isStoredSession(sessionId)) && (await keyloom.sessions.owner());
      // Another tab may have signed someone else in meanwhile.
      const isStillTheirs = owner && (await isStoredSession(sessionId));
      if (sessionId !== visitingSessionId()) return;
      if (isStillTheirs) return setVisitor({ is: 'known', owner });
    } catch (failure) {
      if (sessionId !== visitingSessionId()) return;
      if (!hasCode(failure, 'unauthorized')) {
        return setVisitor({ is: 'waiting', proceed: identify, failure });
      }
    }
    setVisit();
    setVisitor({ is: 'guest', news: 'error.unauthorized' });
  }

  function admit({ claims }: Access): Promise<void> {
    setVisit(claims.sid);
    return identify();
  }

  async function redeem(token: string): Promise<void> {
    try {
      const access = await keyloom.signInWithToken(token);
      dropToken();
      await admit(access);
    } catch (error) {
      const [, title] = DEAD_LINKS.find(([code]) => hasCode(error, code)) ?? [];
      if (!title) throw error;
      dropToken();
      setVisitor({ is: 'guest', title });
    }
  }

  async function signOut(): Promise<void> {
    const sessionId = visitingSessionId();
    setVisit();
    setVisitor({ is: 'unknown' });
    // Even if Keyloom cannot be told, the session's key is deleted, and nobody can use it.
    const isOwn = await isStoredSession(sessionId).catch(() => true);
    if (isOwn) await keyloom.signOut().catch(() => undefined);
    setVisitor({ is: 'guest', news: 'page.signedOut' });
  }

  useEffect(() => {
    const token = fragment.get('token');
    // The link may be another person's, so the earlier visit is over even if it is never used.
    if (token) setVisit();
    if (token) setVisitor({ is: 'waiting', proceed: () => redeem(token) });
    else void identify();

    keyloom.on('session', () => {
      if (!visitingSessionId()) return;
      setVisitor({ is: 'unknown' });
      void identify();
    });
    for (const type of ['pointerdown', 'keydown']) addEventListener(type, prolongVisit, true);
    setInterval(() => isIdle() && void signOut(), IDLE_CHECK_MS);
  }, []);

  return { visitor, signIn: async () => admit(await keyloom.signIn()), signOut };
}

async function isStoredSession(sessionId: string | undefined): Promise<boolean> {
  return (await keyloom.session())?.claims.sid === sessionId;
}
