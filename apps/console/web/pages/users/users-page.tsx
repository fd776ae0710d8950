import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { navigate } from '../../router.js';
import { Icon } from '../../ui/icon.js';
import { Card, Empty, Page, Tabs, Time } from '../../ui/layout.js';
import { LoadedList } from '../../ui/loaded.js';
import { Table } from '../../ui/table.js';
import { useList } from '../../ui/use-load.js';
import { fullNameOf, nameOfUser } from '../../words/names.js';
import { useAppId, useHref } from '../../workspace.js';
import { findUsers } from './find-users.js';
import { StatusBadge } from './status-badge.js';

const FILTERS = [
  { label: 'All', value: undefined },
  { label: 'With a passkey', value: 'true' },
  { label: 'Without', value: 'false' },
] as const;

export function UsersPage({ query }: { query: URLSearchParams }): VNode {
  const [appId, href] = [useAppId(), useHref()];
  const search = query.get('q')?.trim() ?? '';
  const has_passkey = FILTERS.find(({ value }) => value === query.get('has_passkey'))?.value;
  const [typed, setTyped] = useState(search);
  useLayoutEffect(() => setTyped(search), [search]);

  const users = useList(
    (cursor) => findUsers(appId, search ? { search, cursor } : { has_passkey, cursor }),
    [appId, search, has_passkey],
  );
  const only = search && users.value?.items.length === 1 ? users.value.items[0] : undefined;
  useEffect(() => {
    if (only) navigate(href(['users', only.id]), { replace: true });
  }, [only]);

  const submit = (event: Event): void => {
    event.preventDefault();
    navigate(href(['users'], { q: typed.trim() }));
  };
  const tabs = FILTERS.map((each) => ({
    label: each.label,
    href: href(['users'], { has_passkey: each.value }),
    isCurrent: !search && each.value === has_passkey,
  }));
  const empty = search ? (
    <Empty icon="search" title="Nobody matches">
      Personal values are encrypted, so a search needs the whole value. Write a phone number with
      its country code.
    </Empty>
  ) : (
    <Empty icon="user" title={has_passkey === undefined ? 'No users yet' : 'No such users'} />
  );

  return (
    <Page title="Users" about="Find someone to see their passkeys, sessions and history.">
      <form class="search" role="search" onSubmit={submit}>
        <input
          type="search"
          aria-label="Email, phone, external ID or user ID"
          placeholder="Email, phone or ID"
          autocomplete="off"
          spellcheck={false}
          value={typed}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        />
        <button class="primary">
          <Icon name="search" /> Find
        </button>
      </form>
      <Card
        title={search ? 'Matches' : 'Users, oldest first'}
        actions={<Tabs label="Passkeys" tabs={tabs} />}
      >
        <LoadedList load={users} empty={empty}>
          {(rows) => <UserTable users={rows} />}
        </LoadedList>
      </Card>
    </Page>
  );
}

function Status({ user }: { user: Schemas['UserInfo'] }): VNode {
  return (
    <>
      <StatusBadge user={user} />
      {user.recovery_required && (
        <p class="muted">
          Next: {user.status === 'suspended' && 'reactivate, then '}start a recovery
        </p>
      )}
    </>
  );
}

function UserTable({ users }: { users: Schemas['UserInfo'][] }): VNode {
  const href = useHref();
  return (
    <Table
      rows={users}
      keyOf={({ id }) => id}
      columns={[
        {
          title: 'User',
          cell: (user) => (
            <a href={href(['users', user.id])}>
              <bdi>{nameOfUser(user)}</bdi>
            </a>
          ),
        },
        { title: 'Name', cell: (user) => fullNameOf(user) && <bdi>{fullNameOf(user)}</bdi> },
        {
          title: 'External ID',
          cell: ({ external_id }) => external_id && <bdi>{external_id}</bdi>,
        },
        {
          title: 'Passkeys',
          cell: ({ identifiers }) =>
            identifiers.filter(({ type }) => type === 'passkey').length || (
              <span class="muted">None</span>
            ),
        },
        { title: 'Status', cell: (user) => <Status user={user} /> },
        { title: 'Created', cell: ({ created_at }) => <Time at={created_at} /> },
      ]}
    />
  );
}
