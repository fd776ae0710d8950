import { Injectable } from '@nestjs/common';
import Bowser from 'bowser';
import type { FindOptionsWhere } from 'typeorm';
import { before, Database, only, Raw, withTable } from '#libs/database';
import { EventStore, registrationsOf } from '#libs/event-store';
import { Vault } from '#libs/personal-data';
import {
  type Account,
  firstSerialBehind,
  isSessionLive,
  type Session,
  sessionStream,
  type User,
} from '#libs/streams';
import { sessionEntity, type SessionRow } from './session.entity.js';
import { DEVICE_TYPES, SessionInfo, type UserSessionInfo } from './sessions.dto.js';

interface Described {
  session: Session;
  info: SessionInfo;
}

function liveSessionsOf(appId: string, user: User): FindOptionsWhere<SessionRow> {
  return {
    app_id: appId,
    user_id: only(user.id),
    generation: user.generation,
    // `IS TRUE` keeps a plan off the expiry index, which holds every user's sessions.
    expires_at: Raw((column) => `(${column} > :now) IS TRUE`, { now: new Date() }),
  };
}

/** A user's live sessions, newest first. */
@Injectable()
export class SessionLister {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly vault: Vault,
  ) {}

  /** `ended` names sessions that have ended, though their rows may not have been deleted yet. */
  async count(appId: string, user: User, ended: string[] = []): Promise<number> {
    return withTable(this.database, sessionEntity, (sessions) =>
      sessions.countBy({
        ...liveSessionsOf(appId, user),
        id: Raw((column) => `${column} <> ALL(:ended)`, { ended }),
      }),
    );
  }

  async page(
    appId: string,
    user: User,
    page: { limit: number; offset?: number; before?: string },
  ): Promise<SessionRow[]> {
    return withTable(this.database, sessionEntity, (sessions) =>
      sessions.find({
        where: { ...liveSessionsOf(appId, user), id: before(page.before) },
        order: { user_id: 'DESC', id: 'DESC' },
        skip: page.offset,
        take: page.limit,
      }),
    );
  }

  async present(account: Account, rows: SessionRow[]): Promise<SessionInfo[]> {
    return (await this.describe(account, rows)).map(({ info }) => info);
  }

  /** For the management API, which also learns how each session was signed in. */
  async presentWithOrigins(account: Account, rows: SessionRow[]): Promise<UserSessionInfo[]> {
    const [described, registrations] = await Promise.all([
      this.describe(account, rows),
      registrationsOf(
        this.database,
        { appId: account.app.id, id: account.user.id },
        account.passkeys,
      ),
    ]);
    return described.map(({ info, session }) => {
      const [serial] = session.passkeySerials ?? [];
      const first = serial && firstSerialBehind(account.passkeys, serial);
      const credential_id = registrations.find((each) => each.firstSerial === first)?.credentialId;
      return { ...info, login_method: session.loginMethod, credential_id };
    });
  }

  /** Leaves out the sessions that have been voided, but that are not yet recorded as ended. */
  private async describe(
    { app, user, passkeys }: Account,
    rows: SessionRow[],
  ): Promise<Described[]> {
    const cipher = await this.vault.require(app.id, user.id);
    const described: Described[] = [];
    for (const row of rows) {
      const session = await this.store.load(sessionStream, { appId: app.id, id: row.id });
      if (!session || !isSessionLive(session, user, passkeys)) continue;
      const info = {
        id: row.id,
        ...describeDevice(cipher.open(session.personal).user_agent),
        country_code: '',
        created_at: session.createdAt,
        last_seen_at: row.last_seen_at.toISOString(),
        expires_at: row.expires_at.toISOString(),
      };
      described.push({ session, info });
    }
    return described;
  }
}

function describeDevice(
  userAgent: string,
): Pick<SessionInfo, 'device_type' | 'device_model' | 'os_version'> {
  const { platform, os, browser } = Bowser.parse(userAgent || 'unknown');
  return {
    device_type: DEVICE_TYPES.find((type) => type === platform.type) ?? 'unknown',
    device_model: platform.model ?? browser.name ?? '',
    os_version: [os.name, os.version].filter(Boolean).join(' '),
  };
}
