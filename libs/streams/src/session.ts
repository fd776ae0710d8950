import { type Grant, type StepUpGranted, withGrant } from './grant.js';
import type { Sealed, Stored, StreamType } from './stream-type.js';
import type { User } from './user.js';

export interface ClientDetails {
  ip: string;
  user_agent: string;
}

export interface Session {
  id: string;
  userId: string;
  generation: number;
  loginMethod: string;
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
      { grants: Grant[]; dpop_key?: string; personal: Sealed<ClientDetails> }
    >
  | Stored<'user.session.revoked'>
  | StepUpGranted;

function evolve(session: Session | null, event: SessionEvent): Session | null {
  switch (event.type) {
    case 'user.session.created':
      return {
        id: event.data.session_id,
        userId: event.data.user_id,
        generation: event.data.generation,
        loginMethod: event.data.login_method,
        revoked: false,
        dpopKey: event.data.dpop_key,
        grants: event.data.grants,
        personal: event.data.personal,
        createdAt: event.data.created_at,
      };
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
  revision: 1,
  initial: null,
  evolve,
};

export function isSessionLive(session: Session, user: User): boolean {
  return !session.revoked && session.userId === user.id && session.generation === user.generation;
}
