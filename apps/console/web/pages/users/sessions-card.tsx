import type { Answer } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { api } from '../../session.js';
import { Action } from '../../ui/action.js';
import { Icon } from '../../ui/icon.js';
import { Card, Empty, Time } from '../../ui/layout.js';
import { LoadedList } from '../../ui/loaded.js';
import { useList } from '../../ui/use-load.js';
import { loginMethodOf, nameOfPasskey, quoted } from '../../words/names.js';
import { useAppId } from '../../workspace.js';
import type { Account, AccountProps } from './account.js';

type Session = Answer<'listUserSessions'>['sessions'][number];

function deviceOf({ device_model, os_version }: Session): string {
  // Every recent Windows calls itself NT 10.0, which would mislead.
  const system = os_version.replace(/^Windows NT.*/, 'Windows');
  return [device_model, system].filter(Boolean).join(', ') || 'Unknown device';
}

function howSignedIn(
  { credential_id, login_method }: Session,
  passkeys: Account['passkeys'],
): string {
  if (!credential_id) return loginMethodOf(login_method).phrase;
  const passkey = passkeys.find((each) => each.credential_id === credential_id);
  return passkey
    ? `with ${quoted(nameOfPasskey(passkey))}`
    : 'with a passkey that has been removed';
}

export function SessionsCard({ user, passkeys, onDone }: AccountProps): VNode {
  const target = { appId: useAppId(), userId: user.id };
  const sessions = useList(
    async (cursor) => {
      const page = await api.listUserSessions({ ...target, query: { cursor, limit: 10 } });
      return { items: page.sessions, cursor: page.next_cursor };
    },
    // A lockdown or a suspension changes the user, and ends their sessions.
    [target, user.updated_at],
    { poll: true },
  );
  const end = async (sessionId?: string): Promise<void> => {
    await (sessionId
      ? api.revokeUserSession({ ...target, sessionId })
      : api.revokeUserSessions(target));
    sessions.reload();
    onDone(sessionId ? 'The session has been ended.' : 'All sessions have been ended.');
  };

  const endAll = (
    <Action
      isSmall
      operation="revokeUserSessions"
      verb="End all sessions"
      title="End all sessions?"
      act={() => end()}
    >
      <ul>
        <li>
          Every session ends at once. An application that was built by the set-up guide logs them
          out within five seconds.
        </li>
        <li>A recovery token that was made before now stops working.</li>
        <li>
          Their passkeys stay, so whoever can unlock one can sign in again. After a theft, lock down
          the account instead.
        </li>
      </ul>
    </Action>
  );
  return (
    <Card title="Sessions" actions={endAll}>
      <LoadedList load={sessions} empty={<Empty icon="screen" title="Not signed in anywhere" />}>
        {(items) => (
          <ul class="things">
            {items.map((session) => (
              <li key={session.id}>
                <Icon name={session.device_type === 'mobile' ? 'phone' : 'screen'} />
                <div>
                  <strong>
                    <bdi>{deviceOf(session)}</bdi>
                  </strong>
                  <p class="muted">
                    Signed in <Time at={session.created_at} /> {howSignedIn(session, passkeys)}
                  </p>
                  <p class="muted">
                    Last seen <Time at={session.last_seen_at} />
                  </p>
                </div>
                <Action
                  isSmall
                  operation="revokeUserSession"
                  label="End"
                  fullLabel={`End the session on ${deviceOf(session)}`}
                  verb="End the session"
                  title={`End the session on ${quoted(deviceOf(session))}?`}
                  act={() => end(session.id)}
                >
                  <p>
                    That session ends at once, and an application that was built by the set-up guide
                    logs the device out within five seconds. Their other sessions and their passkeys
                    stay.
                  </p>
                </Action>
              </li>
            ))}
          </ul>
        )}
      </LoadedList>
    </Card>
  );
}
