import { Injectable } from '@nestjs/common';
import { newId, rfc3339Now } from '#libs/contracts';
import { EventFinder, EventStore } from '#libs/event-store';
import { Keyring, type SealPurpose } from '#libs/keys';
import {
  type PublishedType,
  type Subscription,
  type SubscriptionEvent,
  subscriptionsStream,
  summarizeWebhook,
} from '#libs/streams';
import {
  type Changes,
  type Moment,
  requireSubscription,
  type SealedEndpoint,
  type Status,
  subscribe,
  update,
} from '../domain/subscriptions.js';

/** The sealed part of a subscription. A URL can hold a token, so it is here too. */
export interface Endpoint {
  url: string;
  secret: string;
  verification_token?: string;
  previous?: { secret: string; expires_at: number };
}

// What has waited through a long pause gets some days of retries, and not one last try.
const ACTIVATE = `WITH resumed AS (
    INSERT INTO webhooks.active_endpoints VALUES ($1) ON CONFLICT DO NOTHING RETURNING 1
  )
  UPDATE webhooks.deliveries SET give_up_at = now() + interval '3 days'
  WHERE EXISTS (SELECT FROM resumed) AND webhook_id = $1 AND next_attempt_at IS NOT NULL
    AND give_up_at < now() + interval '3 days'`;

@Injectable()
export class Subscriptions {
  constructor(
    private readonly events: EventFinder,
    private readonly store: EventStore,
    private readonly keyring: Keyring,
  ) {}

  async list(appId: string): Promise<Subscription[]> {
    const all = await this.store.load(subscriptionsStream, { appId, id: appId });
    // A delivery comes with no request that would have done so, and may meet a newer root key's seal.
    await this.keyring.confirm();
    return all;
  }

  async get(appId: string, id: string): Promise<Subscription> {
    return requireSubscription(await this.list(appId), id);
  }

  endpointOf({ id, sealed }: Subscription): Endpoint {
    return JSON.parse(this.keyring.unseal('webhook endpoint', id, sealed).toString()) as Endpoint;
  }

  async create(
    appId: string,
    status: Status,
    events: PublishedType[],
    endpoint: Endpoint,
  ): Promise<Subscription> {
    const id = newId('web');
    const fields = { status, events, ...this.seal(id, endpoint) };
    const all = await this.execute(appId, (state, now) => subscribe(state, id, fields, now));
    return requireSubscription(all, id);
  }

  /** `change` returns nothing to leave the subscription as it is. */
  async update(
    appId: string,
    id: string,
    change: (
      old: Subscription,
      endpoint: Endpoint,
    ) => (Changes & { endpoint?: Endpoint }) | undefined,
  ): Promise<Subscription> {
    const all = await this.execute(appId, (state, now) => {
      const old = requireSubscription(state, id);
      const changes = change(old, this.endpointOf(old));
      const sealed = changes?.endpoint && this.seal(id, changes.endpoint);
      return changes ? update(old, { ...changes, ...sealed }, now) : [];
    });
    return requireSubscription(all, id);
  }

  async delete(appId: string, id: string): Promise<void> {
    await this.execute(appId, (state) => [
      { type: 'webhook.deleted', data: { id: requireSubscription(state, id).id } },
    ]);
  }

  private seal(id: string, endpoint: Endpoint): SealedEndpoint {
    const sealAs = (purpose: SealPurpose, value: object): string =>
      this.keyring.seal(purpose, id, Buffer.from(JSON.stringify(value)));
    const sealed = sealAs('webhook endpoint', endpoint);
    if (this.keyring.writesFor020) return { sealed };
    return { sealed, sealed_summary: sealAs('webhook summary', summarizeWebhook(endpoint)) };
  }

  private execute(
    appId: string,
    decide: (state: Subscription[], now: Moment) => SubscriptionEvent[],
  ): Promise<Subscription[]> {
    const key = { appId, id: appId };
    return this.store.retryOnConflict(subscriptionsStream, key, async () => {
      const stream = await this.store.read(subscriptionsStream, key);
      const now = { time: rfc3339Now(), sequence: await this.events.lastSequence() };
      return this.store.append(stream, decide(stream.state, now), {
        alongside: async (sql, events) => {
          for (const { data } of events) {
            const statement =
              'status' in data && data.status === 'active'
                ? ACTIVATE
                : 'DELETE FROM webhooks.active_endpoints WHERE webhook_id = $1';
            await sql.query(statement, [data.id]);
          }
        },
      });
    });
  }
}
