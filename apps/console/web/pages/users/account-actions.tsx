import type { VNode } from 'preact';
import { api } from '../../session.js';
import { Action } from '../../ui/action.js';
import { nameOfUser, quoted } from '../../words/names.js';
import { useAppId } from '../../workspace.js';
import type { AccountProps } from './account.js';
import { LockdownAction } from './lockdown-action.js';
import { Recovery } from './recovery.js';

export function AccountActions(props: AccountProps): VNode {
  return (
    <>
      <LockdownAction {...props} />
      <Recovery {...props} />
      <Suspension {...props} />
      <Export {...props} />
      <Erasure {...props} />
    </>
  );
}

function Suspension({ user, onDone }: AccountProps): VNode {
  const appId = useAppId();
  const name = quoted(nameOfUser(user));
  const set = async (status: 'active' | 'suspended', message: string): Promise<void> => {
    await api.setUserStatus({ appId, userId: user.id, body: { status } });
    onDone(message);
  };
  // The keys close an open dialog if a colleague changes the status, so that it cannot do the opposite.
  return user.status === 'suspended' ? (
    <Action
      key="reactivate"
      operation="setUserStatus"
      verb="Reactivate"
      title={`Reactivate ${name}?`}
      act={() => set('active', 'The account is active again.')}
    >
      <p>
        {user.recovery_required
          ? 'They can sign in again, but the account stays locked down. You can then start a recovery.'
          : 'They can sign in again, with the passkeys that they had.'}{' '}
        Their old sessions stay ended.
      </p>
    </Action>
  ) : (
    <Action
      key="suspend"
      operation="setUserStatus"
      verb="Suspend"
      title={`Suspend ${name}?`}
      act={() => set('suspended', 'The account has been suspended.')}
    >
      <ul>
        <li>All their sessions end at once, and every way of signing in is refused.</li>
        <li>Their passkeys and details stay. You can reactivate the account at any time.</li>
      </ul>
    </Action>
  );
}

function Export({ user, onDone }: AccountProps): VNode {
  const appId = useAppId();
  const download = async (): Promise<void> => {
    const text = JSON.stringify(await api.exportUser({ appId, userId: user.id }), null, 2);
    const href = URL.createObjectURL(new Blob([text], { type: 'application/json' }));
    Object.assign(document.createElement('a'), { href, download: `${user.id}.json` }).click();
    URL.revokeObjectURL(href);
    onDone('The export has been downloaded.');
  };
  return (
    <Action
      operation="exportUser"
      label="Export"
      verb="Download their data"
      title={`Export the data of ${quoted(nameOfUser(user))}?`}
      act={download}
    >
      <ul>
        <li>The file has their addresses, devices, sign-ins and approvals, all readable.</li>
        <li>Check who is asking before you send it, and delete your copy afterwards.</li>
        <li>The audit trail records it under your name.</li>
      </ul>
    </Action>
  );
}

function Erasure({ user, onDone }: AccountProps): VNode {
  const appId = useAppId();
  const erase = async (): Promise<void> => {
    await api.deleteUser({ appId, userId: user.id });
    onDone('The user has been erased.');
  };
  return (
    <Action
      isDestructive
      operation="deleteUser"
      label="Erase"
      verb="Erase for good"
      title={`Erase ${quoted(nameOfUser(user))}?`}
      act={erase}
    >
      <ul>
        <li>Their account, passkeys and sessions are deleted.</li>
        <li>
          Their email, phone, profile and device details become unreadable, also in the history.
        </li>
        <li>This cannot be undone. To keep someone out for a while, suspend them.</li>
      </ul>
      <label class="field">
        Type “erase” to confirm
        <input required pattern="\s*[Ee]rase\s*" autocomplete="off" />
      </label>
    </Action>
  );
}
