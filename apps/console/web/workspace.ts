import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { ACCESS_RULES } from './generated/access-rules.js';
import { hrefOf } from './router.js';

/** From least to most. */
export const ROLES = ['read', 'support', 'admin'] as const;
export type Role = (typeof ROLES)[number];

export interface Operator {
  email: string;
  role: Role;
  /** Absent for an operator of every app. */
  appId?: string;
}

/** The app that the page is about, and the operator's role. */
export const Workspace = createContext<{ appId: string; role: Role }>({ appId: '', role: 'read' });

export function useAppId(): string {
  return useContext(Workspace).appId;
}

/** The id of a management operation. `ACCESS_RULES` has what its `@Operation` declares. */
export type OperationId = keyof typeof ACCESS_RULES;

/** Whether to offer an operation. It is the server that enforces its rule. */
export function useMay(operation: OperationId): boolean {
  const rolesHeld = ROLES.slice(0, ROLES.indexOf(useContext(Workspace).role) + 1);
  return rolesHeld.some((role) => role === ACCESS_RULES[operation].role);
}

/** Like `hrefOf`, below the current app. */
export function useHref(): typeof hrefOf {
  const appId = useAppId();
  return (segments, query) => hrefOf(['apps', appId, ...segments], query);
}
