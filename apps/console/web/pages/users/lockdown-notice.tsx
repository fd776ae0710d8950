import type { VNode } from 'preact';
import { Notice } from '../../ui/layout.js';
import type { Account } from './account.js';

/** Says what a lockdown means for this user, and how it ends. */
export function LockdownNotice({ user, passkeys }: Account): VNode | null {
  if (!user.recovery_required) return null;
  return (
    <Notice tone="warning">
      <p>
        <strong>This account is locked down.</strong> No password or code can add a passkey or stand
        in for one.
      </p>
      <p>
        Next, check who they are, have them change their password, and end any session that the old
        one opened. Then {user.status === 'suspended' && 'reactivate the account and '}start a
        recovery.
        {passkeys.length > 0 && ' Using a kept passkey also ends the lockdown.'}
      </p>
    </Notice>
  );
}
