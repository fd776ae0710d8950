import type { Schemas } from 'keyloom-sdk/browser';
import type { VNode } from 'preact';
import { maskUrl } from '#libs/contracts/browser';
import { api } from '../../session.js';
import { Card, Empty, Page, Time } from '../../ui/layout.js';
import { Loaded } from '../../ui/loaded.js';
import { Table } from '../../ui/table.js';
import { useLoad } from '../../ui/use-load.js';
import { counted } from '../../words/format.js';
import { useAppId, useHref } from '../../workspace.js';
import { DeliveryOutcome, WebhookStatus } from './outcomes.js';

type Row = Schemas['Webhook'] & { latest?: Schemas['DeliveryInfo'] };

async function loadWebhooks(appId: string): Promise<Row[]> {
  const { webhooks } = await api.listWebhooks({ appId });
  return Promise.all(
    webhooks.map(async (webhook) => {
      const { deliveries } = await api.listDeliveries({
        appId,
        webhookId: webhook.id,
        query: { limit: 1 },
      });
      return { ...webhook, latest: deliveries[0] };
    }),
  );
}

export function WebhooksPage(): VNode {
  const [appId, href] = [useAppId(), useHref()];
  const webhooks = useLoad(() => loadWebhooks(appId), [appId]);
  return (
    <Page title="Webhooks" about="Where this app’s events are sent, and whether they arrive.">
      <Card title="Subscriptions">
        <Loaded load={webhooks}>
          {(rows) =>
            rows.length === 0 ? (
              <Empty icon="send" title="No subscriptions">
                Your backend subscribes with <code>POST config/webhooks</code>.
              </Empty>
            ) : (
              <Table
                rows={rows}
                keyOf={({ id }) => id}
                columns={[
                  {
                    title: 'Address',
                    cell: (row) => <a href={href(['webhooks', row.id])}>{maskUrl(row.url)}</a>,
                  },
                  {
                    title: 'Events',
                    cell: ({ events }) =>
                      events.length === 1 ? (
                        <code>{events[0]}</code>
                      ) : (
                        counted(events.length, 'type')
                      ),
                  },
                  { title: 'Status', cell: ({ status }) => <WebhookStatus status={status} /> },
                  {
                    title: 'Latest delivery',
                    cell: ({ latest }) =>
                      latest ? (
                        <span class="row">
                          <DeliveryOutcome {...latest} /> <Time at={latest.created_at} />
                        </span>
                      ) : (
                        <span class="muted">None yet</span>
                      ),
                  },
                ]}
              />
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}
