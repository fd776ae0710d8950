import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { api } from '../../session.js';
import { Action } from '../../ui/action.js';
import { Icon } from '../../ui/icon.js';
import { Badge, Card, Empty, Time } from '../../ui/layout.js';
import { counted } from '../../words/format.js';
import { nameOfPasskey, quoted } from '../../words/names.js';
import { useAppId } from '../../workspace.js';
import type { AccountProps } from './account.js';
import { Quarantine } from './quarantine.js';

export function PasskeysCard(props: AccountProps): VNode {
  return (
    <Card title="Passkeys">
      {props.passkeys.length === 0 ? (
        <Empty icon="key" title="No passkeys">
          {props.user.recovery_required
            ? 'During the lockdown, they can add one only with a recovery.'
            : 'They can add one after signing in another way, or with a recovery.'}
        </Empty>
      ) : (
        <ul class="things">
          {props.passkeys.map((passkey) => (
            <PasskeyRow key={passkey.credential_id} {...props} passkey={passkey} />
          ))}
        </ul>
      )}
    </Card>
  );
}

function PasskeyRow({
  user,
  passkeys,
  passkey,
  onDone,
}: AccountProps & { passkey: Schemas['Credential'] }): VNode {
  const appId = useAppId();
  const name = nameOfPasskey(passkey);
  const wayBack = user.recovery_required ? 'a recovery' : 'another way to sign in, or a recovery';
  const remove = async (): Promise<void> => {
    await api.deleteUserPasskey({ appId, userId: user.id, credentialId: passkey.credential_id });
    onDone('The passkey has been removed.');
  };
  return (
    <li>
      <Icon name="key" />
      <div>
        <p class="row">
          <strong>
            <bdi>{name}</bdi>
          </strong>
          <Badge>{passkey.backup_state ? 'Synced' : 'One device'}</Badge>
          {passkey.quarantined && <Badge tone="bad">In quarantine</Badge>}
        </p>
        {passkey.nickname && passkey.authenticator_name && (
          <p class="muted">{passkey.authenticator_name}</p>
        )}
        <p class="muted dates">
          <span>
            Added <Time at={passkey.created_at} />
          </span>{' '}
          <span>
            Last used <Time at={passkey.last_used_at} />
          </span>
        </p>
        {passkey.quarantined && <Quarantine user={user} passkey={passkey} onDone={onDone} />}
      </div>
      <Action
        isSmall
        isDestructive
        operation="deleteUserPasskey"
        label="Remove"
        fullLabel={`Remove ${name}`}
        verb="Remove the passkey"
        title={`Remove ${quoted(name)}?`}
        act={remove}
      >
        <ul>
          <li>
            It stops working at once
            {passkey.backup_state && ', on every device that it is synced to'}. This cannot be
            undone.
          </li>
          <li>
            {passkeys.length === 1
              ? `It is their only passkey. They will need ${wayBack}.`
              : `They keep ${counted(passkeys.length - 1, 'other passkey')}.`}
          </li>
          <li>
            After a theft, lock down the account first: a thief may still be signed in, or have
            added a passkey.
          </li>
        </ul>
      </Action>
    </li>
  );
}
