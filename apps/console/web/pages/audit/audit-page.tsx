import type { Answer } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { navigate } from '../../router.js';
import { api } from '../../session.js';
import { Empty, Page, Time } from '../../ui/layout.js';
import { LoadedList } from '../../ui/loaded.js';
import { Table } from '../../ui/table.js';
import { useList } from '../../ui/use-load.js';
import { AUDIT_LABELS } from '../../words/audit.js';
import { capitalized, textOf } from '../../words/format.js';
import { nameOfActor, nameOfEventType } from '../../words/names.js';
import { foldRuns } from '../../words/runs.js';
import { useAppId, useHref } from '../../workspace.js';
import { SECTIONS } from '../settings/sections.js';
import { Changes } from './changes.js';

type Entry = Answer<'listAuditEvents'>['events'][number];

const FILTER_NAMES = ['actor', 'type', 'user_id', 'since', 'until'] as const;
type Filters = Partial<Record<(typeof FILTER_NAMES)[number], string>>;

/** A moment of a day in the operator's time zone. What is no day is passed on, for the API to name. */
function momentOf(day: string | undefined, time: string): string | undefined {
  return day && (new Date(`${day}T${time}`).toJSON() ?? day);
}

function labelOfActor(entry: Entry): string {
  const name = nameOfActor(entry);
  return name === entry.actor_name || name === entry.actor ? name : capitalized(name);
}

/** Ending all of a user's sessions, or suspending them, leaves an entry for each session. */
function areOfOneEnding(first: Entry, next: Entry): boolean {
  const isAlike = (['type', 'actor', 'user_id'] as const).every((key) => first[key] === next[key]);
  const isClose = Date.parse(first.created_at) - Date.parse(next.created_at) < 60_000;
  return first.type === 'user.session.revoked' && isAlike && isClose;
}

export function AuditPage({ query }: { query: URLSearchParams }): VNode {
  const [appId, href] = [useAppId(), useHref()];
  const filters: Filters = Object.fromEntries(
    FILTER_NAMES.map((name) => [name, query.get(name) || undefined]),
  );
  const isFiltered = Object.values(filters).some(Boolean);
  const trail = useList(
    async (cursor) => {
      const period = {
        since: momentOf(filters.since, '00:00:00'),
        until: momentOf(filters.until, '23:59:59.999'),
      };
      const page = await api.listAuditEvents({
        appId,
        query: { ...filters, ...period, cursor, limit: 50 },
      });
      return { items: page.events, cursor: page.next_cursor };
    },
    [appId, filters],
  );

  return (
    <Page
      title="Audit"
      about="Every change made through the management API or the console, newest first."
      actions={isFiltered && <a href={href(['audit'])}>Clear the filters</a>}
    >
      <div class="card">
        <FilterForm filters={filters} entries={trail.value?.items ?? []} />
      </div>
      <div class="card">
        <LoadedList
          load={trail}
          empty={
            <Empty
              icon="list"
              title={isFiltered ? 'Nothing matches these filters' : 'Nothing has been changed yet'}
            />
          }
        >
          {(rows) => (
            <Table
              rows={foldRuns(rows, areOfOneEnding)}
              keyOf={({ id }) => id}
              columns={[
                { title: 'When', cell: ({ created_at }) => <Time at={created_at} exact /> },
                {
                  title: 'Who',
                  cell: (entry) => (
                    <a
                      class="one-line"
                      href={href(['audit'], { ...filters, actor: entry.actor ?? undefined })}
                    >
                      {labelOfActor(entry)}
                    </a>
                  ),
                },
                { title: 'What', cell: (entry) => <What entry={entry} /> },
                { title: 'Concerning', cell: (entry) => <Subject entry={entry} /> },
              ]}
            />
          )}
        </LoadedList>
      </div>
    </Page>
  );
}

function FilterForm({ filters, entries }: { filters: Filters; entries: Entry[] }): VNode {
  const href = useHref();
  const [draft, setDraft] = useState(filters);
  useLayoutEffect(() => setDraft(filters), [JSON.stringify(filters)]);
  const bind = (name: keyof Filters): { value: string; onInput: (event: Event) => void } => ({
    value: draft[name] ?? '',
    onInput: ({ target }) =>
      setDraft({ ...draft, [name]: (target as HTMLInputElement).value.trim() }),
  });
  const optionsOf = (name: 'actor' | 'type', known: Iterable<[string, string]>): VNode[] => {
    const options = new Map(known);
    const chosen = draft[name];
    if (chosen && !options.has(chosen)) options.set(chosen, chosen);
    return [...options].map(([value, label]) => (
      <option key={value} value={value}>
        {label}
      </option>
    ));
  };
  const apply = (event: Event): void => {
    event.preventDefault();
    navigate(href(['audit'], draft));
  };
  return (
    <form class="filters" onSubmit={apply}>
      <label class="field">
        Who
        <select {...bind('actor')}>
          <option value="">Anyone</option>
          {optionsOf(
            'actor',
            entries.flatMap((entry) => (entry.actor ? [[entry.actor, labelOfActor(entry)]] : [])),
          )}
        </select>
      </label>
      <label class="field">
        What
        <select {...bind('type')}>
          <option value="">Anything</option>
          {optionsOf('type', AUDIT_LABELS)}
        </select>
      </label>
      <label class="field">
        User ID
        <input {...bind('user_id')} placeholder="usr_…" />
      </label>
      <label class="field">
        From
        <input {...bind('since')} type="date" />
      </label>
      <label class="field">
        To
        <input {...bind('until')} type="date" />
      </label>
      <button class="primary">Filter</button>
    </form>
  );
}

function What({
  entry: { type, section, payload, before, after, count },
}: {
  entry: Entry & { count: number };
}): VNode {
  if (count > 1) return <>Ended {count} sessions</>;
  if (payload.secret_rotated) return <>Replaced a webhook’s secret</>;
  return (
    <>
      {AUDIT_LABELS.get(type) ?? nameOfEventType(type)}
      {(before ?? after ?? null) !== null && (
        <Changes section={section} before={before} after={after} />
      )}
    </>
  );
}

function Subject({ entry: { user_id, section, payload } }: { entry: Entry }): VNode | null {
  const href = useHref();
  const webhookId = textOf(payload.webhook_id);
  if (user_id)
    return (
      <a class="one-line" href={href(['users', user_id])} title={user_id}>
        User …{user_id.slice(-6)}
      </a>
    );
  if (webhookId)
    return (
      <a class="one-line" href={href(['webhooks', webhookId])} title={webhookId}>
        Webhook …{webhookId.slice(-6)}
      </a>
    );
  const page = SECTIONS.find(({ name }) => name === section);
  if (page) return <a href={href(['settings', page.name])}>{page.label}</a>;
  return section ? <>{capitalized(section.replaceAll('_', ' '))}</> : null;
}
