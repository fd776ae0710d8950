import {
  ApiError,
  type ManagementRole,
  OPERATOR_ROLES,
  type OperatorRole,
  ROOT_ACTOR,
} from '#libs/contracts';
import { CONFIRM_SCOPE } from '../operators/console-app.js';

/** Who is calling the management API. */
export interface ManagementCaller {
  /** What events and the audit trail name: `root`, or the id of a key or an operator. */
  actor: string;
  role: ManagementRole;
  /** Set for an operator who has signed in to the console. */
  operator?: {
    /** Null for an operator of every app. */
    appId: string | null;
    /** It rises when the operator is removed or invited anew. */
    generation: number;
    /** Whether a passkey has approved a step-up just now. */
    isConfirmed: boolean;
  };
}

/** Who may call a management route. Each field's default is its strictest value for an app's keys. */
export interface RoleRule {
  /** The least role, `admin` by default. `root` admits `MANAGEMENT_API_KEY` alone. */
  role?: OperatorRole | 'root';
  /** Whether a key with the role `backend` may call it too. That role stands beside the others. */
  backend?: boolean;
  /**
   * Whether an operator must have confirmed with a passkey just now. That is the default, except for
   * the role `read`. Switch it off only for a change that lets nobody in and destroys nothing.
   */
  stepUp?: boolean;
}

export function withDefaults(rule: RoleRule): Required<RoleRule> {
  const { role = 'admin', backend = false, stepUp = role !== 'read' } = rule;
  return { role, backend, stepUp };
}

/** Refuses with a 403 unless the caller meets the rule. The app in the path need not exist. */
export function authorize(caller: ManagementCaller, rule: RoleRule, appId?: string): void {
  const { operator } = caller;
  if (operator && operator.appId !== null && operator.appId !== appId) {
    throw new ApiError('insufficient_scope', `You are an operator of ${operator.appId} alone.`);
  }
  requireRole(caller, rule, 'This');
  if (operator && !operator.isConfirmed && withDefaults(rule).stepUp) {
    throw new ApiError('insufficient_scope', `This needs a fresh step-up to ${CONFIRM_SCOPE}.`);
  }
}

/** `what` is the subject of the refusal's sentence. */
export function requireRole(caller: ManagementCaller, rule: RoleRule, what: string): void {
  const { role, backend } = withDefaults(rule);
  if (role === 'root') {
    if (caller.actor === ROOT_ACTOR) return;
    throw new ApiError('insufficient_scope', 'Only MANAGEMENT_API_KEY manages keys.');
  }
  const isAllowed =
    caller.role === 'backend'
      ? backend
      : OPERATOR_ROLES.indexOf(caller.role) >= OPERATOR_ROLES.indexOf(role);
  if (isAllowed) return;
  throw new ApiError('insufficient_scope', `${what} needs the role ${role}, not ${caller.role}.`);
}
