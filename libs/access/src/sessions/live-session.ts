import { ApiError, type VerifiedClaims } from '#libs/contracts';
import { EventStore, type Fence, type Stream } from '#libs/event-store';
import {
  type App,
  isSessionLive,
  type LiveSession,
  type PasskeyEvent,
  type Passkeys,
  passkeysStream,
  type Session,
  type SessionEvent,
  sessionStream,
  type User,
  type UserEvent,
  userStream,
} from '#libs/streams';

/** A live session, with the access token that the request presented. */
export interface Caller extends LiveSession {
  token: VerifiedClaims<'access'>;
}

/** The 401 for a session that has expired or been revoked. */
export function sessionEnded(): ApiError {
  return new ApiError('unauthorized', 'The session has ended.');
}

/**
 * Reads a session from the log, and refuses it with a 401 if it has ended. `skipPasskeys` is for a
 * caller that does not look at them. It has no effect where a passkey's fate can end a session,
 * or after a lockdown.
 */
export async function loadLiveSession(
  store: EventStore,
  app: App,
  { sub, sid }: { sub: string; sid: string },
  { skipPasskeys = false } = {},
): Promise<LiveSession> {
  const userKey = { appId: app.id, id: sub };
  const isSkipped = skipPasskeys && !app.settings.protection && !app.hasUsedQuarantine;
  const [user, session, passkeys] = await Promise.all([
    store.load(userStream, userKey),
    store.load(sessionStream, { appId: app.id, id: sid }),
    isSkipped ? passkeysStream.initial : store.load(passkeysStream, userKey),
  ]);
  if (isSkipped && user?.lockdown) return loadLiveSession(store, app, { sub, sid });
  return requireLive(app, user, session, passkeys);
}

/** A live session, read for a change that it asks for. */
export interface OpenSession extends LiveSession {
  streams: {
    user: Stream<User | null, UserEvent>;
    session: Stream<Session | null, SessionEvent>;
    passkeys: Stream<Passkeys, PasskeyEvent>;
  };
  /** Commit the change behind it, so that it cannot land after the session has ended. */
  fence: Fence;
}

/** Like `loadLiveSession`, before a change. Call it within `retryOnConflict`. */
export async function openSession(
  store: EventStore,
  app: App,
  { sub, sid }: { sub: string; sid: string },
): Promise<OpenSession> {
  const userKey = { appId: app.id, id: sub };
  const [user, session, passkeys] = await Promise.all([
    store.read(userStream, userKey),
    store.read(sessionStream, { appId: app.id, id: sid }),
    store.read(passkeysStream, userKey),
  ]);
  return {
    ...requireLive(app, user.state, session.state, passkeys.state),
    streams: { user, session, passkeys },
    fence: { userId: sub, streams: [user, session, passkeys] },
  };
}

function requireLive(
  app: App,
  user: User | null,
  session: Session | null,
  passkeys: Passkeys,
): LiveSession {
  if (!user || !session || !isSessionLive(session, user, passkeys)) throw sessionEnded();
  return { app, user, session, passkeys };
}
