import { Injectable } from '@nestjs/common';
import {
  actorOfOperator,
  CONSOLE_PATH,
  type ConsoleApp,
  findApp,
  isConsoleApp,
  Operators,
} from '#libs/access';
import {
  ApiError,
  CONSOLE_APP_ID,
  type Identifier,
  type OperatorRole,
  rfc3339Now,
  unixNow,
} from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import { requireUser } from '#libs/http';
import { Keyring } from '#libs/keys';
import { UserLookups } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import { passkeysStream, usablePasskeys, type User, userStream } from '#libs/streams';
import { normalizeIdentifier } from '#libs/validation';
import { revokeAccess } from '../domain/user.js';
import { UserDirectory } from '../users/user-directory.js';
import { UsersService } from '../users/users.service.js';
import { type Invitation, toEnrolmentCode } from './enrolment-code.js';

const LINK_SECONDS = 24 * 3600;
const MAX_OPERATORS_LISTED = 10_000;
const FIRST_OPERATOR = 'first-operator@keyloom.localhost';
/** In place of a user id, in the link for an operator who is not stored until it is used. */
const YET_TO_BE_MADE = 'first';

export interface ListedOperator {
  /** Their `actor` in events and in the audit trail. */
  id: string;
  email: string;
  role: OperatorRole;
  /** Null for an operator of every app. */
  app_id: string | null;
  status: 'invited' | 'enrolled';
}

export interface Enrolment {
  link: string;
  expiresAt: number;
  /** Whether they were an operator before, whose passkeys, sessions and links are now void. */
  startsOver: boolean;
}

type Invitee = Omit<Invitation, 'expiresAt'>;

function emailIdentifier(value: string): Identifier {
  return normalizeIdentifier({ type: 'email_address', value }, 'the email');
}

/** Adds and removes the console's operators. It writes only events that every release can read. */
@Injectable()
export class OperatorRoster {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly keyring: Keyring,
    private readonly lookups: UserLookups,
    private readonly directory: UserDirectory,
    private readonly users: UsersService,
    private readonly operators: Operators,
  ) {}

  async invite(email: string, role: OperatorRole, appId?: string): Promise<Enrolment> {
    const app = await this.requireConsole();
    if (appId !== undefined) await this.requireApp(appId);
    const { startsOver, ...invitee } = await this.appoint(email, role, appId);
    return { ...this.linkFor(app, invitee), startsOver };
  }

  /** While there is no operator, a link for an admin of every app. Making it stores nothing. */
  async linkForFirstOperator(): Promise<string | undefined> {
    if (await this.hasOperator()) return undefined;
    const app = await this.requireConsole();
    return this.linkFor(app, { userId: YET_TO_BE_MADE, generation: 0 }).link;
  }

  /** Whom a link signs in. The link for a first operator appoints them now, if there is still none. */
  async inviteeOf(invitation: Invitation): Promise<Invitee> {
    if (invitation.userId !== YET_TO_BE_MADE) return invitation;
    if (!(await this.hasOperator())) return this.appoint(FIRST_OPERATOR, 'admin');
    throw new ApiError('invalid_challenge_token', 'The console has an operator by now.');
  }

  /** Their email stays, so that the audit trail can name them, unless `erase` is set. */
  async remove(email: string, { erase = false } = {}): Promise<void> {
    const id = await this.lookups.find(CONSOLE_APP_ID, emailIdentifier(email));
    if (!id) throw new ApiError('not_found', `there is no operator ${email}`);
    await this.requireConsole();
    const key = { appId: CONSOLE_APP_ID, id };
    return erase ? this.users.delete(key) : this.dismiss(key);
  }

  /** Ends an operator's access, and takes their role away. */
  async dismiss(key: StreamKey): Promise<void> {
    await this.voidAccess(key);
    await this.users.patchProfile(key, { role: null, app_id: null });
  }

  async list(): Promise<ListedOperator[]> {
    const app = await this.requireConsole();
    const listed: ListedOperator[] = [];
    for (const id of await this.directory.list(app.id, '', MAX_OPERATORS_LISTED)) {
      const key = { appId: app.id, id };
      const user = await this.store.load(userStream, key);
      const record = user && (await this.operators.recordOf(user));
      if (!user || !record?.role) continue;
      const passkeys = await this.store.load(passkeysStream, key);
      listed.push({
        id: actorOfOperator(id),
        email: record.email,
        role: record.role,
        app_id: record.appId,
        status: usablePasskeys({ app, user, passkeys }).length > 0 ? 'enrolled' : 'invited',
      });
    }
    return listed;
  }

  /** A first operator who never finished enrolling does not count. */
  private async hasOperator(): Promise<boolean> {
    const all = await this.list();
    return all.some(({ email, status }) => email !== FIRST_OPERATOR || status === 'enrolled');
  }

  private async appoint(
    email: string,
    role: OperatorRole,
    appId?: string,
  ): Promise<Invitee & { startsOver: boolean }> {
    const identifier = emailIdentifier(email);
    const blank = { identifiers: [identifier], profile: {}, external_id: null };
    const id = await this.users.findOrCreate(CONSOLE_APP_ID, identifier, blank);
    const key = { appId: CONSOLE_APP_ID, id };
    // First, so that no session from before gains the new role.
    const user = await this.voidAccess(key);
    const before = await this.operators.recordOf(user);
    await this.users.patchProfile(key, { role, app_id: appId ?? null });
    return { userId: id, generation: user.generation, startsOver: before?.role !== undefined };
  }

  private linkFor({ consoleUrl }: ConsoleApp, invitee: Invitee): Omit<Enrolment, 'startsOver'> {
    const expiresAt = unixNow() + LINK_SECONDS;
    const code = toEnrolmentCode(this.keyring, { ...invitee, expiresAt });
    // A browser sends no fragment, so the code reaches no proxy's log.
    return { link: `${consoleUrl}${CONSOLE_PATH}/enrol#${code}`, expiresAt };
  }

  /** Ends their sessions, and voids their passkeys, their links and the tokens that they made. */
  private async voidAccess(key: StreamKey): Promise<User> {
    return requireUser(
      await this.store.execute(userStream, key, {
        decide: (user) => revokeAccess(requireUser(user), '', rfc3339Now()),
        alongside: (sql) => this.directory.raiseGeneration(sql, key),
      }),
    );
  }

  private async requireConsole(): Promise<ConsoleApp> {
    const app = await findApp(this.store, this.settings, CONSOLE_APP_ID);
    if (isConsoleApp(app)) return app;
    throw new ApiError(
      'not_configured',
      app
        ? `the console is off, because an app has the reserved id ${CONSOLE_APP_ID}`
        : 'the console is off; set CONSOLE_URL to the address of the management side',
    );
  }

  private async requireApp(appId: string): Promise<void> {
    const app = await findApp(this.store, this.settings, appId);
    if (!app || isConsoleApp(app)) throw new ApiError('not_found', `there is no app ${appId}`);
  }
}
