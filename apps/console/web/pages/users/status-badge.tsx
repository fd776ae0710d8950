import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { Badge } from '../../ui/layout.js';

/** A user can be both suspended and locked down. */
export function StatusBadge({ user }: { user: Schemas['UserInfo'] }): VNode {
  const isSuspended = user.status === 'suspended';
  if (!isSuspended && !user.recovery_required) return <Badge tone="good">Active</Badge>;
  return (
    <>
      {isSuspended && <Badge tone="bad">Suspended</Badge>}{' '}
      {user.recovery_required && <Badge tone="warning">Locked down</Badge>}
    </>
  );
}
