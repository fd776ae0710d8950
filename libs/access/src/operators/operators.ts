import { Injectable } from '@nestjs/common';
import {
  ApiError,
  CONSOLE_APP_ID,
  OPERATOR_ROLES,
  type OperatorRole,
  type Premise,
  unixNow,
} from '#libs/contracts';
import { grantsInForce } from '#libs/domain';
import { EventStore, type StreamKey } from '#libs/event-store';
import { Vault } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import { type User, userStream } from '#libs/streams';
import { Tokens } from '#libs/tokens';
import { findApp } from '../apps/find-app.js';
import type { ManagementCaller } from '../management/role-rule.js';
import { loadLiveSession, sessionEnded } from '../sessions/live-session.js';
import { CONFIRM_SCOPE, isConsoleApp } from './console-app.js';

const MAX_SESSION_MS = 12 * 3600 * 1000;

/** What is kept of an operator, in the profile of their user. */
export interface OperatorRecord {
  email: string;
  /** Absent once they have been removed. */
  role?: OperatorRole;
  appId: string | null;
}

/** An operator's `actor` is their user id under another prefix, so that nobody takes it for a customer's. */
export function actorOfOperator(userId: string): string {
  return userId.replace(/^usr_/, 'opr_');
}

function userKeyOf(actor: string): StreamKey {
  return { appId: CONSOLE_APP_ID, id: actor.replace(/^opr_/, 'usr_') };
}

/** Reads the console's operators from the log. */
@Injectable()
export class Operators {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly vault: Vault,
  ) {}

  /** Nothing for a token that is not the console's. One that no longer counts gets a 401. */
  async identify(token: string): Promise<ManagementCaller | undefined> {
    if (!this.settings.consoleUrl || token.split('.').length !== 3) return undefined;
    const checked = await this.tokens.check('access', CONSOLE_APP_ID, token);
    if (checked.status === 'invalid') return undefined;
    const app = await findApp(this.store, this.settings, CONSOLE_APP_ID);
    if (!isConsoleApp(app)) return undefined;
    if (checked.status === 'expired') {
      throw new ApiError('unauthorized', 'The access token has expired.');
    }

    const live = await loadLiveSession(this.store, app, checked.claims);
    const { user, session } = live;
    // An enrolment link also starts a session, which is good for adding a passkey and nothing else.
    if (session.loginMethod !== 'passkey') {
      throw new ApiError('unauthorized', 'Sign in to the console with your passkey.');
    }
    if (Date.now() - Date.parse(session.createdAt) > MAX_SESSION_MS) throw sessionEnded();
    const record = await this.recordOf(user);
    if (!record?.role) throw sessionEnded();

    // A token that was taken before the step-up must gain nothing from it.
    const isConfirmed =
      checked.claims.scope.split(' ').includes(CONFIRM_SCOPE) &&
      grantsInForce(session.grants, live, unixNow()).some(({ scope }) => scope === CONFIRM_SCOPE);
    const operator = { appId: record.appId, generation: user.generation, isConfirmed };
    return { actor: actorOfOperator(user.id), role: record.role, operator };
  }

  /** Nothing for an operator who has been erased. */
  async recordOf(user: User): Promise<OperatorRecord | undefined> {
    const cipher = await this.vault.find(CONSOLE_APP_ID, user.id);
    const [identifier] = user.identifiers;
    if (!cipher || !identifier) return undefined;
    const { profile } = cipher.open(user.personal);
    return {
      email: cipher.open(identifier.personal).value,
      role: OPERATOR_ROLES.find((role) => role === profile.role),
      appId: typeof profile.app_id === 'string' ? profile.app_id : null,
    };
  }

  /** Also for an operator who has been removed. Nothing for any other kind of actor. */
  async emailOf(actor: string): Promise<string | undefined> {
    const user = actor.startsWith('opr_') && (await this.store.load(userStream, userKeyOf(actor)));
    return user ? (await this.recordOf(user))?.email : undefined;
  }

  /** The user of the operator that a token rests on, if it rests on one. */
  async behind(premises: Premise[] = []): Promise<User | null> {
    const premise = premises.find((each) => each.kind === 'operator');
    return premise ? this.store.load(userStream, userKeyOf(premise.id)) : null;
  }
}
