/** What an operator of the console may do, from least to most. */
export const OPERATOR_ROLES = ['read', 'support', 'admin'] as const;
/** A key can have one role more, which is for an application's own backend. */
export const MANAGEMENT_ROLES = [...OPERATOR_ROLES, 'backend'] as const;

export type OperatorRole = (typeof OPERATOR_ROLES)[number];
export type ManagementRole = (typeof MANAGEMENT_ROLES)[number];

/** The `actor` of whatever `MANAGEMENT_API_KEY` does. */
export const ROOT_ACTOR = 'root';

/** The `actor` of what `keyloom rotate-root-key` puts on the audit trail. */
export const ROOT_KEY_ACTOR = 'root_key_rotation';

/** The `actor` of the removals that `keyloom after-restore` repeats. */
export const RESTORE_ACTOR = 'restore';

/** The reserved app whose users are the console's operators. */
export const CONSOLE_APP_ID = 'keyloom--console';

/** A key to one app's management API, as it is stored. */
export interface ManagementKey {
  id: string;
  name: string;
  digest: string;
  created_at: string;
  /** Absent for `admin`, so that such a key is stored as every release can read it. */
  role?: ManagementRole;
  expires_at?: string;
}

export function roleOf(key: ManagementKey): ManagementRole {
  return key.role ?? 'admin';
}

export function hasExpired({ expires_at }: ManagementKey, nowMs = Date.now()): boolean {
  return expires_at !== undefined && Date.parse(expires_at) <= nowMs;
}
