import { Injectable } from '@nestjs/common';
import { type Caller, openSession } from '#libs/access';
import { unixNow } from '#libs/contracts';
import { Database, type Write, type WriteKind } from '#libs/database';
import { EventStore, type Fence, type Stream, type StreamKey } from '#libs/event-store';
import {
  fold,
  livePasskeys,
  type LiveSession,
  type Passkey,
  type PasskeyEvent,
  type Passkeys,
  passkeysStream,
  type User,
  userStream,
} from '#libs/streams';
import { catchUpWith, remove, type Use } from '../domain/passkeys.js';
import { reportClone } from '../domain/quarantine.js';
import { CredentialTaken } from '../domain/refusals.js';

const OWNER_COLUMNS = 'credential_id text, app_id text, user_id text';

const OWNERS_DELETED: WriteKind = {
  name: 'credential_owners_deleted',
  columns: OWNER_COLUMNS,
  statement: `DELETE FROM ceremonies.credential_owners owner USING given
    WHERE owner.app_id = given.app_id AND owner.credential_id = given.credential_id
      AND owner.credential_id = ANY(ARRAY(SELECT credential_id FROM given))
    RETURNING 1`,
};

const FORMER_OWNERS: WriteKind = {
  name: 'former_owners',
  columns: OWNER_COLUMNS,
  statement: `INSERT INTO ceremonies.former_owners
    SELECT DISTINCT ON (app_id, credential_id) app_id, credential_id, user_id FROM given
    ON CONFLICT (app_id, credential_id) DO UPDATE SET user_id = excluded.user_id RETURNING 1`,
};

const OWNERS_REGISTERED: WriteKind = {
  name: 'credential_owners_added',
  columns: OWNER_COLUMNS,
  statement: `INSERT INTO ceremonies.credential_owners
    SELECT app_id, credential_id, user_id FROM given RETURNING 1`,
  duplicate: { constraint: 'credential_owners_pkey', error: () => new CredentialTaken() },
};

/** A user's passkeys, read for a change. */
export interface OpenPasskeys {
  user: User;
  /** Only the passkeys that are live: `catchUp` has been applied to it. */
  state: Passkeys;
  /** The removal of the passkeys that a revocation has voided. It commits with the change. */
  catchUp: PasskeyEvent[];
  stream: Stream<Passkeys, PasskeyEvent>;
  fence?: Fence;
}

function caughtUp(user: User, stream: OpenPasskeys['stream']): OpenPasskeys {
  const catchUp = catchUpWith(user, stream.state, unixNow());
  return { user, state: fold(passkeysStream, catchUp, stream.state), catchUp, stream };
}

/** Users' passkey streams, and the index that gives each credential id one owner in an app. */
@Injectable()
export class PasskeyStore {
  private readonly findOwner: (appId: string, id: string) => Promise<{ user_id: string }[]>;

  constructor(
    database: Database,
    private readonly store: EventStore,
  ) {
    this.findOwner = database.sharedRead(
      `SELECT n, user_id FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (app, id, n),
       LATERAL (SELECT user_id FROM ceremonies.credential_owners
                WHERE app_id = app AND credential_id = id LIMIT 1) owner`,
    );
  }

  async live(appId: string, user: User): Promise<Passkey[]> {
    return livePasskeys(await this.store.load(passkeysStream, { appId, id: user.id }), user);
  }

  async ownerOf(appId: string, credentialId: string): Promise<string | undefined> {
    return (await this.findOwner(appId, credentialId))[0]?.user_id;
  }

  /** Returns nothing if there is no such user. */
  async open(key: StreamKey): Promise<OpenPasskeys | undefined> {
    const [stream, user] = await Promise.all([
      this.store.read(passkeysStream, key),
      this.store.load(userStream, key),
    ]);
    if (!user) return undefined;
    // A revocation has committed between the two reads.
    if (stream.state.generation > user.generation) return this.open(key);
    return caughtUp(user, stream);
  }

  /** For a change that a session asks for. It commits only while that session lives. */
  async openFor({ app, token }: Caller): Promise<OpenPasskeys & { live: LiveSession }> {
    const { user, session, streams, fence } = await openSession(this.store, app, token);
    const opened = caughtUp(user, streams.passkeys);
    return { ...opened, fence, live: { app, user, session, passkeys: opened.state } };
  }

  /** Commits the events together with the index and `writes`. Call it within `retryOnConflict`. */
  append(
    { stream, catchUp, fence }: OpenPasskeys,
    events: PasskeyEvent[],
    writes: Write[] = [],
  ): Promise<Passkeys> {
    return this.store.append(stream, [...catchUp, ...events], {
      writes: (all) => [...writes, ...all.flatMap((event) => ownerWrites(stream.key, event))],
      fence,
    });
  }

  /** Opens, decides and appends, for a change that needs nothing else. */
  change(
    key: StreamKey,
    decide: (state: Passkeys, user: User) => PasskeyEvent[],
  ): Promise<Passkeys> {
    return this.store.retryOnConflict(passkeysStream, key, async () => {
      const opened = await this.open(key);
      return opened
        ? this.append(opened, decide(opened.state, opened.user))
        : passkeysStream.initial;
    });
  }

  /** The same, on behalf of a session. */
  changeFor(caller: Caller, decide: (live: LiveSession) => PasskeyEvent[]): Promise<Passkeys> {
    const key = { appId: caller.app.id, id: caller.user.id };
    return this.store.retryOnConflict(passkeysStream, key, async () => {
      const opened = await this.openFor(caller);
      return this.append(opened, decide(opened.live));
    });
  }

  /** Removes those of the passkeys that the user has, where no session of theirs asks for it. */
  async removeForSupport(key: StreamKey, ids: string[], voidsProofs = false): Promise<void> {
    const change = { userId: key.id, sessionId: '', now: unixNow() };
    await this.change(key, (state) => remove(state, ids, 'admin', change, { voidsProofs }));
  }

  /** For `keyloom after-restore`: repeats the quarantines that a restore has undone. */
  async quarantineAgain(
    key: StreamKey,
    clones: { credential_id: string; source: Use['source'] }[],
  ): Promise<void> {
    const change = { userId: key.id, sessionId: '', now: unixNow() };
    await this.change(key, () =>
      clones.flatMap(({ credential_id, source }) =>
        reportClone(credential_id, { source, quarantined: true }, change),
      ),
    );
  }
}

export function ownerWrites({ appId, id }: StreamKey, { type, data }: PasskeyEvent): Write[] {
  if (!('credential' in data)) return [];
  const kinds =
    type === 'user.passkey.deleted' ? [OWNERS_DELETED, FORMER_OWNERS] : [OWNERS_REGISTERED];
  return kinds.map((kind) => ({ kind, values: [data.credential.credential_id, appId, id] }));
}
