import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { maskUrl } from '#libs/contracts/browser';
import { api } from '../../session.js';
import { Action } from '../../ui/action.js';
import { Card, Empty, Notice, Page, Tabs, Time } from '../../ui/layout.js';
import { Loaded, LoadedList } from '../../ui/loaded.js';
import { Table } from '../../ui/table.js';
import { toast } from '../../ui/toast.js';
import { useList, useLoad } from '../../ui/use-load.js';
import { capitalized, counted } from '../../words/format.js';
import { useAppId, useHref } from '../../workspace.js';
import { DeliveryOutcome, WebhookStatus } from './outcomes.js';

type Delivery = Schemas['DeliveryInfo'];
interface Target {
  appId: string;
  webhookId: string;
}

const FILTERS: { label: string; status?: Delivery['status'] }[] = [
  { label: 'All' },
  { label: 'Delivered', status: 'succeeded' },
  { label: 'Pending', status: 'pending' },
  { label: 'Given up', status: 'failed' },
];

const WHY_NOTHING_IS_SENT = {
  active: '',
  paused: 'This subscription is paused. Its events are kept, and sent once it is resumed.',
  disabled: 'This subscription has been disabled, and collects no new events until it is resumed.',
  inactive: 'This subscription has not been activated by its receiver, and collects no events.',
};

export function WebhookPage({
  webhookId,
  query,
}: {
  webhookId: string;
  query: URLSearchParams;
}): VNode {
  const [target, href] = [{ appId: useAppId(), webhookId }, useHref()];
  const load = useLoad(async () => (await api.getWebhook(target)).webhook, [target], {
    poll: true,
  });
  const webhook = load.value;
  const resume = async (): Promise<void> => {
    await api.updateWebhook({ ...target, body: { status: 'active' } });
    toast('The subscription is active again.');
    load.reload();
  };
  return (
    <Page
      title={webhook ? maskUrl(webhook.url) : 'Webhook'}
      parent={{ label: 'Webhooks', href: href(['webhooks']) }}
      badge={webhook && <WebhookStatus status={webhook.status} />}
      about={webhook?.events.join(', ')}
      actions={
        (webhook?.status === 'paused' || webhook?.status === 'disabled') && (
          <Action
            operation="updateWebhook"
            verb="Resume"
            title="Resume this subscription?"
            act={resume}
          >
            <p>Keyloom sends what is waiting, and every new event, to this address.</p>
          </Action>
        )
      }
    >
      <Loaded load={load}>
        {({ status }) => (
          <>
            {status !== 'active' && <Notice tone="warning">{WHY_NOTHING_IS_SENT[status]}</Notice>}
            <Deliveries target={target} query={query} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Deliveries({ target, query }: { target: Target; query: URLSearchParams }): VNode {
  const href = useHref();
  const status = FILTERS.find((each) => each.status === query.get('status'))?.status;
  const deliveries = useList(
    async (cursor) => {
      const page = await api.listDeliveries({ ...target, query: { cursor, status, limit: 25 } });
      return { items: page.deliveries, cursor: page.next_cursor };
    },
    [target, status],
    { poll: true },
  );
  const replayOne = async (deliveryId: string): Promise<void> => {
    await api.replayDelivery({ ...target, deliveryId });
    toast('The delivery has been queued again.');
    deliveries.reload();
  };
  const replayAll = async (): Promise<void> => {
    const from = new Date(0).toISOString();
    // The waiting ones go first, or those that had failed would be counted twice.
    const waiting = await api.replayDeliveries({ ...target, body: { from, status: 'pending' } });
    const failed = await api.replayDeliveries({ ...target, body: { from, status: 'failed' } });
    toast(`${counted(waiting.replayed + failed.replayed, 'delivery', 'deliveries')} queued again.`);
    deliveries.reload();
  };
  const tabs = FILTERS.map((each) => ({
    label: each.label,
    href: href(['webhooks', target.webhookId], { status: each.status }),
    isCurrent: each.status === status,
  }));

  const actions = (
    <>
      <Tabs label="Outcome" tabs={tabs} />
      <Action
        operation="replayDeliveries"
        verb="Replay all undelivered"
        title="Replay all undelivered events?"
        act={replayAll}
      >
        <p>
          Every delivery that has failed or is waiting for a retry is sent now. Those that arrived
          are not sent again.
        </p>
      </Action>
    </>
  );
  return (
    <Card title="Deliveries" about="Newest first. They are kept for 30 days." actions={actions}>
      <LoadedList
        load={deliveries}
        empty={<Empty icon="send" title={status ? 'No such deliveries' : 'No deliveries yet'} />}
      >
        {(rows) => (
          <Table
            rows={rows}
            keyOf={({ id }) => id}
            columns={[
              {
                title: 'Event',
                cell: ({ event_type, event_id }) => (
                  <>
                    {event_type}
                    <br />
                    <code class="muted">{event_id}</code>
                  </>
                ),
              },
              { title: 'Time', cell: ({ created_at }) => <Time at={created_at} exact /> },
              { title: 'Outcome', cell: (delivery) => <DeliveryOutcome {...delivery} /> },
              { title: 'Attempts', cell: (delivery) => <Attempts delivery={delivery} /> },
              {
                title: 'Replay',
                kind: 'buttons',
                cell: ({ id, event_type }) => (
                  <Action
                    isSmall
                    operation="replayDelivery"
                    label="Replay"
                    verb="Send it again"
                    title={`Replay ${event_type}?`}
                    act={() => replayOne(id)}
                  >
                    <p>
                      The event is sent now, under its own ID, so that a receiver which already has
                      it can ignore it. If it fails, it is retried for two weeks.
                    </p>
                  </Action>
                ),
              },
            ]}
          />
        )}
      </LoadedList>
    </Card>
  );
}

function answerOf({ status_code, error }: Schemas['DeliveryAttempt']): string {
  return status_code === null ? capitalized(error ?? 'no answer') : `HTTP ${status_code}`;
}

function Attempts({
  delivery: { history, status, next_attempt_at },
}: {
  delivery: Delivery;
}): VNode {
  const attempts = history.toSorted((a, b) => b.started_at.localeCompare(a.started_at));
  const [last] = attempts;
  if (!last) return <span class="muted">None yet</span>;
  return (
    <details>
      <summary>
        {answerOf(last)}
        {attempts.length > 1 &&
          `, after ${counted(attempts.length - 1, 'earlier try', 'earlier tries')}`}
      </summary>
      {status === 'pending' && next_attempt_at && (
        <p class="muted">
          <Time at={next_attempt_at} exact />: next try
        </p>
      )}
      {attempts.map((attempt) => (
        <p key={attempt.started_at} class="muted">
          <Time at={attempt.started_at} exact />: {answerOf(attempt)} in {attempt.duration_ms} ms
        </p>
      ))}
    </details>
  );
}
