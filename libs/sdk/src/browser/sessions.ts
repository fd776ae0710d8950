import type { Schemas } from '../shared/contract.js';
import { publicCall } from './failures.js';
import type { Session } from './session.js';

const MAX_LISTED = 100;

/** A session, as Keyloom lists it. `is_current` marks this client's own. */
export type ListedSession = Schemas['SessionInfo'] & { is_current: boolean };

/** What a person would call their account, and their language. */
export type SessionOwner = NonNullable<Schemas['MySessions']['account']>;

/** The signed-in user's sessions, on all of their devices. */
export class Sessions {
  /** @internal */
  constructor(private readonly session: Session) {}

  /** Lists the newest hundred, newest first. */
  list(): Promise<ListedSession[]> {
    return publicCall(async () => {
      const access = await this.session.require();
      const query = { limit: MAX_LISTED };
      const { sessions } = await this.session.call('listMySessions', { query }, access);
      return sessions.map((each) => ({ ...each, is_current: each.id === access.claims.sid }));
    });
  }

  /** Says whose they are. It is empty unless the app has `config/pages`. */
  owner(): Promise<SessionOwner> {
    return publicCall(
      async () =>
        (await this.session.call('listMySessions', { query: { limit: 1 } })).account ?? {},
    );
  }

  /** Ends another session of the user's. For this client's own, use `signOut`. */
  end(sessionId: string): Promise<void> {
    const query = { target: 'session', session_id: sessionId } as const;
    return publicCall(() => this.session.call('revokeMySessions', { query }));
  }

  /** Ends every session of the user's but this client's, also those that `list` leaves out. */
  endOthers(): Promise<void> {
    return publicCall(() => this.session.call('revokeMySessions', { query: { target: 'others' } }));
  }
}
