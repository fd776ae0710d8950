import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { api } from '../../session.js';
import { Action } from '../../ui/action.js';
import { Notice } from '../../ui/layout.js';
import { nameOfPasskey, quoted } from '../../words/names.js';
import { useAppId } from '../../workspace.js';
import type { AccountProps } from './account.js';

type Props = Omit<AccountProps, 'passkeys'> & { passkey: Schemas['Credential'] };

/** Says why a passkey has been stopped, and offers to release it. */
export function Quarantine({ user, passkey, onDone }: Props): VNode {
  const appId = useAppId();
  const name = nameOfPasskey(passkey);
  const release = async (): Promise<void> => {
    await api.releaseUserPasskey({ appId, userId: user.id, credentialId: passkey.credential_id });
    onDone('The passkey has been released.');
  };
  return (
    <div class="row">
      <p>It seems to have been copied, and does not work.</p>
      <Action
        isSmall
        operation="releaseUserPasskey"
        label="Release"
        fullLabel={`Release ${name}`}
        verb="Release the passkey"
        title={`Release ${quoted(name)}?`}
        act={release}
      >
        <Notice tone="warning">
          If there is a copy, it works again too. First check who you are talking to.
        </Notice>
        <ul>
          <li>
            Release it only if they can explain it, as after restoring a device from a backup.
          </li>
          <li>If in doubt, lock down the account without this passkey, and start a recovery.</li>
          <li>The sessions that the quarantine ended stay ended.</li>
        </ul>
      </Action>
    </div>
  );
}
