import type { VNode } from 'preact';
import { api } from '../../session.js';
import { Badge, Card, Empty, Notice, Page, Time } from '../../ui/layout.js';
import { Loaded, LoadedList } from '../../ui/loaded.js';
import { toast } from '../../ui/toast.js';
import { useList, useLoad } from '../../ui/use-load.js';
import { type Entry, toTimeline } from '../../words/events.js';
import { fullNameOf, nameOfUser } from '../../words/names.js';
import { useAppId, useHref } from '../../workspace.js';
import { AccountActions } from './account-actions.js';
import { loadAccount } from './account.js';
import { DetailsCard } from './details-card.js';
import { LockdownNotice } from './lockdown-notice.js';
import { PasskeysCard } from './passkeys-card.js';
import { SessionsCard } from './sessions-card.js';
import { StatusBadge } from './status-badge.js';
import { Timeline } from './timeline.js';

export function UserPage({ userId }: { userId: string }): VNode {
  const [appId, href] = [useAppId(), useHref()];
  const account = useLoad(() => loadAccount(appId, userId), [appId, userId], { poll: true });
  const activity = useList(
    async (cursor) => {
      const page = await api.listUserActivity({ appId, userId, query: { cursor, limit: 50 } });
      return { items: page.events, cursor: page.next_cursor };
    },
    [appId, userId],
    { poll: true },
  );
  const onDone = (message: string): void => {
    toast(message);
    account.reload();
    activity.reload();
  };
  const { user, passkeys = [] } = account.value ?? {};
  const entries = toTimeline(activity.value?.items ?? [], passkeys);
  const isErased = account.value === null && activity.value !== undefined;

  const timeline = (
    <Card title="Timeline" about="Newest first, in your time zone">
      <LoadedList load={activity} empty={<Empty icon="list" title="Nothing has happened yet" />}>
        {() => <Timeline entries={entries} />}
      </LoadedList>
    </Card>
  );
  return (
    <Page
      title={user ? nameOfUser(user) : 'User'}
      about={user && <bdi>{fullNameOf(user)}</bdi>}
      parent={{ label: 'Users', href: href(['users']) }}
      badge={user ? <StatusBadge user={user} /> : isErased && <Badge>Erased</Badge>}
      actions={account.value && <AccountActions {...account.value} onDone={onDone} />}
    >
      <Loaded load={account}>
        {(found) =>
          found ? (
            <>
              <LockdownNotice {...found} />
              <LastRefusal entries={entries} />
              <div class="columns">
                <div class="stack">
                  <PasskeysCard {...found} onDone={onDone} />
                  <SessionsCard {...found} onDone={onDone} />
                  <DetailsCard user={found.user} />
                </div>
                {timeline}
              </div>
            </>
          ) : (
            <Loaded load={activity}>
              {() => (
                <>
                  <Notice tone="neutral">
                    This user has been erased. What is left of their history holds no personal
                    value.
                  </Notice>
                  {timeline}
                </>
              )}
            </Loaded>
          )
        }
      </Loaded>
    </Page>
  );
}

/** Answers "why can't they sign in?" if their latest attempt failed. */
function LastRefusal({ entries }: { entries: Entry[] }): VNode | null {
  const latest = entries.find(
    ({ event, advice }) => advice ?? event.type === 'user.session.created',
  );
  if (!latest?.advice) return null;
  return (
    <Notice tone="warning">
      <p>
        <strong>Their last attempt failed</strong> (<Time at={latest.event.created_at} />
        ). {latest.text}.
      </p>
      <p>{latest.advice}</p>
    </Notice>
  );
}
