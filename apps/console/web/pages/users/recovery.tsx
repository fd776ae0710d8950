import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../../session.js';
import { Action } from '../../ui/action.js';
import { Dialog } from '../../ui/dialog.js';
import { Notice, Time } from '../../ui/layout.js';
import { useTask } from '../../ui/use-task.js';
import { nameOfUser, quoted } from '../../words/names.js';
import { useAppId } from '../../workspace.js';
import type { AccountProps } from './account.js';

const LIFETIMES = [
  { label: '15 minutes', seconds: 900 },
  { label: '1 hour', seconds: 3600 },
  { label: '1 day', seconds: 86_400 },
];

export function Recovery({ user, onDone }: AccountProps): VNode {
  const appId = useAppId();
  const [expires_in, setExpiresIn] = useState(3600);
  const [made, setMade] = useState<Schemas['HandoverAnswer']>();
  const start = async (): Promise<void> => {
    setMade(
      await api.createLoginToken({ appId, userId: user.id, body: { recovery: true, expires_in } }),
    );
    onDone('The recovery has been started.');
  };
  return (
    <>
      <Action
        operation="createLoginToken"
        label="Start a recovery"
        verb="Make a recovery token"
        title={`Start a recovery for ${quoted(nameOfUser(user))}?`}
        act={start}
      >
        <Notice tone="warning">
          Whoever has the token gets into this account. First check who you are talking to.
        </Notice>
        <ul>
          <li>The token signs them in once, and lets them add a new passkey.</li>
          <li>It replaces any earlier recovery token.</li>
          <li>
            {user.recovery_required
              ? 'The lockdown ends once they have added the passkey.'
              : 'It removes nothing. After a theft, lock down the account first.'}
          </li>
        </ul>
        <label class="field">
          Valid for
          <select
            value={expires_in}
            onChange={({ currentTarget }) => setExpiresIn(Number(currentTarget.value))}
          >
            {LIFETIMES.map(({ label, seconds }) => (
              <option key={seconds} value={seconds}>
                {label}
              </option>
            ))}
          </select>
        </label>
      </Action>
      {made && <RecoveryToken made={made} onClose={() => setMade(undefined)} />}
    </>
  );
}

function RecoveryToken({
  made,
  onClose,
}: {
  made: Schemas['HandoverAnswer'];
  onClose: () => void;
}): VNode {
  const task = useTask();
  const storageKey = `recovery page of ${useAppId()}`;
  const [page, setPage] = useState(localStorage.getItem(storageKey) ?? '');
  const [copied, setCopied] = useState('');
  const ownLink = /^https?:\/\/[^\s#]+$/.test(page) ? `${page}#${made.challenge_token}` : undefined;
  const link = made.url ?? ownLink;
  const [noun, secret] = link ? ['link', link] : ['token', made.challenge_token];
  const remember = (typed: string): void => {
    localStorage.setItem(storageKey, typed);
    setPage(typed);
  };
  const copy = async (): Promise<void> => {
    await navigator.clipboard.writeText(secret);
    setCopied(secret);
  };
  return (
    <Dialog title="The recovery is ready" onClose={onClose}>
      <div class="stack">
        <p>
          Send this over a channel that you have just verified. It works once, until{' '}
          <Time at={made.expires_at} exact />, and is not shown again.
        </p>
        {!made.url && (
          <label class="field">
            Your app’s recovery page, to make a link
            <input
              type="url"
              placeholder="https://example.com/recover"
              value={page}
              onInput={({ currentTarget }) => remember(currentTarget.value.trim())}
            />
          </label>
        )}
        <label class="field">
          Recovery {noun}
          <textarea
            readOnly
            rows={4}
            value={secret}
            // Backwards, so that the start of a long link stays in view.
            onFocus={({ currentTarget }) =>
              currentTarget.setSelectionRange(0, secret.length, 'backward')
            }
          />
        </label>
        {task.problem && (
          <Notice tone="bad">
            The browser did not allow copying. Select the {noun} and copy it.
          </Notice>
        )}
        <div class="row end">
          <button type="button" onClick={onClose}>
            Done
          </button>
          <button type="button" class="primary" aria-live="polite" onClick={() => task.run(copy)}>
            {copied === secret ? 'Copied' : `Copy the ${noun}`}
          </button>
        </div>
      </div>
    </Dialog>
  );
}
