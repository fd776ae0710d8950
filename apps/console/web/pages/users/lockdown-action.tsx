import type { VNode } from 'preact';
import { Action } from '../../ui/action.js';
import { Choice, ChoiceGroup, tickedIn } from '../../ui/choices.js';
import { Time } from '../../ui/layout.js';
import { type Contact, contactsOf } from '../../words/contacts.js';
import { nameOfPasskey, nameOfUser, quoted } from '../../words/names.js';
import { useAppId } from '../../workspace.js';
import type { Account, AccountProps } from './account.js';
import { ContactValue } from './contact-value.js';
import { lockDown } from './lock-down.js';

export function LockdownAction({ user, passkeys, onDone }: AccountProps): VNode {
  const appId = useAppId();
  const contacts = contactsOf(user);
  const act = async (form: FormData): Promise<void> => {
    const choices = {
      keptPasskeyIds: tickedIn(form, 'keep'),
      removedAddresses: tickedIn(form, 'remove'),
    };
    await lockDown(appId, { user, passkeys }, choices);
    onDone('The account has been locked down.');
  };
  return (
    <Action
      isDestructive
      operation="lockDownUser"
      label="Lock down"
      verb="Lock down the account"
      title={`Lock down ${quoted(nameOfUser(user))}?`}
      act={act}
    >
      <ul>
        <li>All their sessions end, and their recovery links and approvals are void.</li>
        <li>
          <strong>All their passkeys are removed for good</strong>
          {passkeys.length > 0 && ', except those that you keep'}.
        </li>
        <li>
          Until they add a passkey through a recovery or use a kept one, no password or code can add
          a passkey or stand in for one.
        </li>
        <li>Their password can still log in to your application, so they should change it.</li>
      </ul>
      {passkeys.length > 0 && <PasskeysToKeep passkeys={passkeys} />}
      {contacts.length > 0 && <AddressesToRemove contacts={contacts} />}
    </Action>
  );
}

function PasskeysToKeep({ passkeys }: Pick<Account, 'passkeys'>): VNode {
  return (
    <ChoiceGroup
      title="Passkeys to keep"
      hint="Whoever uses a kept one ends the lockdown. A synced one may be on the stolen device too."
    >
      {passkeys.map((passkey) => (
        <Choice key={passkey.credential_id} name="keep" value={passkey.credential_id}>
          Keep <bdi>{nameOfPasskey(passkey)}</bdi>{' '}
          <small class="muted">
            {passkey.backup_state ? 'Synced' : 'One device'} · added{' '}
            <Time at={passkey.created_at} exact />
          </small>
        </Choice>
      ))}
    </ChoiceGroup>
  );
}

function AddressesToRemove({ contacts }: { contacts: Contact[] }): VNode {
  return (
    <ChoiceGroup
      title="Email addresses and phone numbers to remove"
      hint="Tick the stolen phone’s number, and any that is not theirs. It gets no more codes."
    >
      {contacts.map((contact) => (
        <Choice key={contact.value} name="remove" value={contact.value}>
          Remove <ContactValue contact={contact} />{' '}
          {!contact.isVerified && (
            <small class="muted">
              It stays listed, but cannot be verified during the lockdown.
            </small>
          )}
        </Choice>
      ))}
    </ChoiceGroup>
  );
}
