import { createHmac, createSecretKey } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Counter } from 'prom-client';
import { type JsonObject, rfc3339Now, unixNow } from '#libs/contracts';
import { EventFinder, type RecordedEvent, toCloudEvent } from '#libs/event-store';
import { OutboundError, type OutboundResponse, SignedPoster } from '#libs/outbound';
import { Vault } from '#libs/personal-data';
import { retryDelay } from '#libs/scheduling';
import { inSpan } from '#libs/telemetry';
import { toPayload } from '../domain/payload.js';
import { type Endpoint, Subscriptions } from '../subscriptions/subscriptions.js';
import { type Delivery, DeliveryQueue } from './delivery-queue.js';

export const DEADLINE_MS = 10_000;
const GONE = 410;

const attempts = new Counter({
  name: 'keyloom_webhook_attempts_total',
  help: 'Calls to subscribers.',
  labelNames: ['outcome'],
});

/** Makes one attempt at a claimed delivery, and records how it went. */
@Injectable()
export class WebhookSender {
  constructor(
    private readonly events: EventFinder,
    private readonly subscriptions: Subscriptions,
    private readonly queue: DeliveryQueue,
    private readonly vault: Vault,
    private readonly poster: SignedPoster,
  ) {}

  /** `known` is its event, if the caller has just read it. */
  async attempt(delivery: Delivery, known?: RecordedEvent): Promise<void> {
    const { event_sequence: sequence, event_type, webhook_id } = delivery;
    const stored =
      known ?? (sequence === null ? undefined : await this.events.bySequence(sequence));
    const span = {
      kind: 'CLIENT' as const,
      parent: stored?.traceparent ?? undefined,
      attributes: { webhook_id },
    };
    await inSpan(`deliver ${event_type}`, span, () => this.send(delivery, stored));
  }

  private async send(delivery: Delivery, stored: RecordedEvent | undefined): Promise<void> {
    const { app_id, webhook_id, event_id: id, event_type: type, created_at } = delivery;
    const [all, payload] = await Promise.all([
      this.subscriptions.list(app_id),
      this.payloadOf(delivery, stored),
    ]);
    const subscription = all.find((each) => each.id === webhook_id);
    if (!subscription) return;
    const endpoint = this.subscriptions.endpointOf(subscription);
    const body = JSON.stringify({ app_id, events: [{ id, type, payload, created_at }] });
    const headers = standardHeaders(endpoint, id, body);

    const [started_at, startedMs] = [rfc3339Now(), performance.now()];
    let response: OutboundResponse | undefined;
    let error: string | null;
    try {
      const request = { url: endpoint.url, body, headers, deadlineMs: DEADLINE_MS, maxBytes: 0 };
      response = await this.poster.post(app_id, request);
      error = response.isSuccess ? null : `it answered ${response.status}`;
    } catch (failure) {
      if (!(failure instanceof OutboundError)) throw failure;
      error = failure.message;
    }
    const duration_ms = Math.round(performance.now() - startedMs);

    attempts.inc({ outcome: error === null ? 'succeeded' : 'failed' });

    if (response?.status === GONE && stored) {
      await this.subscriptions.update(app_id, webhook_id, ({ status }, { url }) =>
        status === 'active' && url === endpoint.url ? { status: 'disabled' } : undefined,
      );
    }
    await this.queue.settle(
      delivery,
      { started_at, duration_ms, status_code: response?.status ?? null, error },
      retryDelay(delivery.tries, response?.retryAfter, Date.now(), Math.random()),
    );
  }

  private async payloadOf(
    { app_id, webhook_id, event_sequence }: Delivery,
    stored: RecordedEvent | undefined,
  ): Promise<JsonObject> {
    if (event_sequence === null) return { webhook_id };
    const event = stored && toCloudEvent(stored);
    if (!event) throw new Error(`the log has no event at ${event_sequence}`);
    const { personal } = stored.data as { personal?: string };
    const { user_id } = event.data;
    if (!personal || !user_id) return toPayload(event);
    return toPayload(event, (await this.vault.find(app_id, user_id))?.open<JsonObject>(personal));
  }
}

/** Standard Webhooks. During a rotation's overlap, both secrets sign. */
function standardHeaders(
  { secret, previous }: Endpoint,
  id: string,
  body: string,
): Record<string, string> {
  const now = unixNow();
  const secrets = previous && previous.expires_at > now ? [secret, previous.secret] : [secret];
  const signatures = secrets.map((each) => {
    // Node 24 takes over twice as long if it is given the key's bytes.
    const hmac = createHmac('sha256', createSecretKey(each.slice('whsec_'.length), 'base64'));
    return `v1,${hmac.update(`${id}.${now}.${body}`).digest('base64')}`;
  });
  return {
    'webhook-id': id,
    'webhook-timestamp': `${now}`,
    'webhook-signature': signatures.join(' '),
  };
}
