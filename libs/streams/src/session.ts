import { z } from 'zod';
import type { App } from './app.js';
import { generation, type Sealed, sealed, session_id, time, user_id } from './event-fields.js';
import type { EventOf, EventTypes } from './event-type.js';
import { type Grant, GRANT_EVENTS, withGrant } from './grant.js';
import { isVoided, type Passkeys } from './passkeys.js';
import type { StreamType } from './stream-type.js';
import type { User } from './user.js';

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
  /** The passkeys that signed it in. Absent where release 0.1.0 did not record them. */
  passkeySerials?: number[];
  revoked: boolean;
  /** The thumbprint of the key that the session is bound to. */
  dpopKey?: string;
  grants: Grant[];
  personal: Sealed<ClientDetails>;
  createdAt: string;
  /** When its login was proved, in Unix milliseconds. It is kept only during a recovery without the desk. */
  provenAt?: number;
}

export const SESSION_EVENTS = {
  'user.session.created': {
    topic: 'session.created',
    summary: 'A user signed in.',
    data: z.object({ user_id, session_id, login_method: z.string(), generation, created_at: time }),
    privateData: z.object({
      grants: z.array(
        z.object({ id: z.string(), scope: z.string(), recoveryTokenId: z.string().optional() }),
      ),
      epoch: z.int().optional(),
      dpop_key: z.string().optional(),
      passkey_serials: z.array(z.int()).optional(),
      proven_at: z.int().optional(),
      personal: sealed<ClientDetails>(),
    }),
  },
  'user.session.revoked': {
    topic: 'session.revoked',
    summary: 'A session was ended before its expiry.',
    data: z.object({
      user_id,
      session_id,
      reason: z.enum(['logout', 'user', 'admin', 'revoke_all', 'user_deleted', 'token_reuse']),
      passkey_removed: z
        .boolean()
        .optional()
        .describe('True if it ended because the passkey that signed it in was removed.'),
      passkey_quarantined: z
        .boolean()
        .optional()
        .describe('True if it ended because the passkey that signed it in was quarantined.'),
      revoked_at: time,
    }),
    endsAccess: true,
    laterVersions: [{ isNeededBy: (data) => data.passkey_removed === true }],
  },
  ...GRANT_EVENTS,
} satisfies EventTypes;

export type SessionEvent = EventOf<typeof SESSION_EVENTS>;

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
        provenAt: data.proven_at,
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
  events: SESSION_EVENTS,
  revision: 3,
  compatibleRevision: 2,
  initial: null,
  evolve,
};

/** When a session was signed in, in Unix seconds. */
export function authTimeOf({ createdAt }: Session): number {
  return Math.floor(Date.parse(createdAt) / 1000);
}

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
