import type { App } from './app.js';
import { type Grant, type StepUpGranted, withGrant } from './grant.js';
import { isVoided, type Passkeys } from './passkeys.js';
import type { Sealed, Stored, StreamType } from './stream-type.js';
import { REVOCATIONS, SESSION_ENDINGS, type User } from './user.js';

export interface ClientDetails {
  ip: string;
  user_agent: string;
}

export interface Session {
  id: string;
  userId: string;
  generation: number;
  /** Its user's session epoch when it began. */
  epoch?: number;
  loginMethod: string;
  /** The passkeys that signed it in. Absent where an older release did not record them. */
  passkeySerials?: number[];
  revoked: boolean;
  /** The thumbprint of the key that the session is bound to. */
  dpopKey?: string;
  grants: Grant[];
  personal: Sealed<ClientDetails>;
  createdAt: string;
}

export type SessionEvent =
  | Stored<
      'user.session.created',
      {
        grants: Grant[];
        epoch?: number;
        dpop_key?: string;
        passkey_serials?: number[];
        personal: Sealed<ClientDetails>;
      }
    >
  | Stored<'user.session.revoked'>
  | StepUpGranted;

function evolve(session: Session | null, event: SessionEvent): Session | null {
  switch (event.type) {
    case 'user.session.created': {
      const { data } = event;
      const passkeySerials = data.login_method === 'passkey' ? data.passkey_serials : [];
      return {
        id: data.session_id,
        userId: data.user_id,
        generation: data.generation,
        epoch: data.epoch,
        loginMethod: data.login_method,
        passkeySerials,
        revoked: false,
        dpopKey: data.dpop_key,
        grants: data.grants.map((grant) => ({
          ...grant,
          earnedBy: {
            passkeys: passkeySerials,
            recovery: data.login_method === 'recovery' || undefined,
          },
        })),
        personal: data.personal,
        createdAt: data.created_at,
      };
    }
    case 'user.session.revoked':
      return session && { ...session, revoked: true };
    case 'user.stepup.granted':
      // A single-use grant lives on the one token that was issued with it.
      if (event.data.grant_mode === 'single-use') return session;
      return session && { ...session, grants: withGrant(session.grants, event) };
  }
}

/** Written by `sessions`. */
export const sessionStream: StreamType<Session | null, SessionEvent> = {
  name: 'session',
  revision: 3,
  compatibleRevision: 2,
  initial: null,
  evolve,
};

/** When a session was signed in, in Unix seconds. */
export function authTimeOf({ createdAt }: Session): number {
  return Math.floor(Date.parse(createdAt) / 1000);
}

/** The events that can end a session, or void something that it has proven. */
export const ACCESS_ENDINGS = [
  ...REVOCATIONS,
  ...SESSION_ENDINGS,
  ...['user.locked_down', 'user.recovery.started', 'user.identifier.deleted'],
  ...['user.session.revoked', 'user.passkey.deleted'],
];

/** Whether the user may still have a session that began under these numbers. */
export function admitsSession(user: User, began: Pick<Session, 'generation' | 'epoch'>): boolean {
  return !user.suspended && began.generation === user.generation && began.epoch === user.epoch;
}

/** Whether nothing has ended a session: no sign-out, revocation, suspension or removal of its passkey. */
export function isSessionLive(session: Session, user: User, passkeys: Passkeys): boolean {
  if (session.revoked || session.userId !== user.id) return false;
  return admitsSession(user, session) && !isVoided(passkeys, session.passkeySerials, session.id);
}

/** A session that may be used, with all that decides what it may do. */
export interface LiveSession {
  app: App;
  user: User;
  session: Session;
  passkeys: Passkeys;
}
