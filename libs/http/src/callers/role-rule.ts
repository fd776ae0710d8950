import {
  ApiError,
  isJsonObject,
  type ManagementRole,
  OPERATOR_ROLES,
  type OperatorRole,
  ROOT_ACTOR,
} from '#libs/contracts';

/** Who is calling the management API. */
export interface ManagementCaller {
  /** What events and the audit trail name: `root`, or the id of a key or an operator. */
  actor: string;
  role: ManagementRole;
}

/** These change nothing. Operations are named by the `id` of their `@Operation`. */
const FOR_READ = new Set([
  ...['listApps', 'getApp', 'getProtectionSettings', 'getPasskeySettings', 'getStepUpSettings'],
  ...['getClaimsSettings', 'getTokenSettings', 'listCodeLogins', 'getDeliverySettings'],
  ...['getMigrationSettings', 'listUsers', 'getUser', 'listUserSessions', 'listUserPasskeys'],
  ...['listUserActivity', 'getApproval', 'inspectPasskey', 'introspectToken', 'listWebhooks'],
  ...['getWebhook', 'listDeliveries', 'getDelivery', 'listAuditEvents', 'getInsights'],
  'getSessionStatus',
]);

const FOR_SUPPORT = new Set([
  ...['deleteUserPasskey', 'revokeUserSession', 'revokeUserSessions', 'setUserStatus'],
  'lockDownUser',
  // Only for a recovery: see `requireRoleForBody`.
  'createLoginToken',
]);

/** The role `backend` stands beside the others: it signs users in, and sees no settings. */
const FOR_BACKEND = new Set([
  ...['handOver', 'redeemLogin', 'redeemGrant', 'introspectToken', 'getSessionStatus'],
  ...['getApproval', 'listUsers', 'getUser', 'listUserSessions', 'listUserPasskeys'],
  ...['listUserActivity', 'setUserStatus', 'lockDownUser', 'deleteUser'],
  ...['revokeUserSession', 'revokeUserSessions'],
  // Not for a recovery: see `requireRoleForBody`.
  'createLoginToken',
]);

/** A stolen key must not be able to make itself a successor. */
const FOR_ROOT = new Set(['listManagementKeys', 'createManagementKey', 'deleteManagementKey']);

/** The least operator's role that may use an operation. Whatever is not listed above needs `admin`. */
export function roleNeededFor(operation: string): OperatorRole {
  if (FOR_READ.has(operation)) return 'read';
  return FOR_SUPPORT.has(operation) ? 'support' : 'admin';
}

/** Refuses with a 403 unless the caller may use the operation. It is asked before a body is read. */
export function requireRole(caller: ManagementCaller, operation: string): void {
  if (FOR_ROOT.has(operation) && caller.actor !== ROOT_ACTOR) {
    throw new ApiError('insufficient_scope', 'Only MANAGEMENT_API_KEY manages keys.');
  }
  if (caller.role === 'backend' && FOR_BACKEND.has(operation)) return;
  requireAtLeast(roleNeededFor(operation), caller, 'This');
}

/** The part of the rule that depends on the body. */
export function requireRoleForBody(
  caller: ManagementCaller,
  operation: string,
  body: unknown,
): void {
  if (operation !== 'createLoginToken') return;
  if (isJsonObject(body) && body.recovery === true) {
    requireAtLeast('support', caller, 'A recovery token');
  } else if (caller.role !== 'backend') {
    requireAtLeast('admin', caller, 'A login token that is not for a recovery');
  }
}

function requireAtLeast(needed: OperatorRole, { role }: ManagementCaller, what: string): void {
  // Any other role has the index -1, and so is refused.
  if (OPERATOR_ROLES.findIndex((each) => each === role) >= OPERATOR_ROLES.indexOf(needed)) return;
  throw new ApiError('insufficient_scope', `${what} needs the role ${needed}, not ${role}.`);
}
