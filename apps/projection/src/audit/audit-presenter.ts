import { Injectable } from '@nestjs/common';
import { sectionNamed, showSection } from '#libs/app-settings';
import { type JsonObject, NewerRelease } from '#libs/contracts';
import { EventFinder, type RecordedEvent, toCloudEvent } from '#libs/event-store';
import { Keyring, type SealPurpose } from '#libs/keys';
import {
  type App,
  findEventType,
  SETTINGS_CHANGES,
  summarizeWebhook,
  type WebhookSummary,
} from '#libs/streams';
import { ActorNames } from './actor-names.js';
import type { AuditEvent } from './audit.dto.js';
import { WEBHOOK_CHANGES } from './audit.model.js';

/** A row of the trail. */
export interface AuditRow {
  id: string;
  sequence: string;
  created_at: Date;
  type: string;
  actor: string | null;
  user_id: string | null;
  /** The sequence of the change before it, to the same section or webhook. */
  previous: string | null;
}

type Details = Pick<AuditEvent, 'payload' | 'section' | 'before' | 'after'>;

interface SettingsChange {
  section: string;
  value?: unknown;
}

/** A subscription as `webhooks` stores it. A deletion has only the id. */
interface StoredWebhook {
  id: string;
  events?: string[];
  status?: string;
  sealed?: string;
  sealed_summary?: string;
}

/** Turns rows of the trail into entries, from their events in the log. */
@Injectable()
export class AuditPresenter {
  constructor(
    private readonly log: EventFinder,
    private readonly keyring: Keyring,
    private readonly actors: ActorNames,
  ) {}

  async present(app: App, rows: AuditRow[]): Promise<AuditEvent[]> {
    const names = await this.actors.namesOf(
      app,
      rows.map(({ actor }) => actor),
    );
    return Promise.all(
      rows.map(async (row) => ({
        ...{
          id: row.id,
          type: row.type,
          actor: row.actor,
          actor_name: names.get(row.actor) ?? null,
        },
        ...{ created_at: row.created_at.toISOString(), user_id: row.user_id },
        ...(await this.detailsOf(row)),
      })),
    );
  }

  private async detailsOf({ sequence, previous }: AuditRow): Promise<Details> {
    const [event, earlier] = await Promise.all([
      this.log.bySequence(sequence),
      previous === null ? undefined : this.log.bySequence(previous),
    ]);
    if (!event) throw new Error(`the log has no event at ${sequence}`);
    if (WEBHOOK_CHANGES.includes(event.type)) {
      return this.webhookChange(
        event.data as StoredWebhook,
        earlier?.data as StoredWebhook | undefined,
      );
    }
    const payload = payloadOf(event);
    if (!SETTINGS_CHANGES.includes(event.type)) return { payload };

    const { section, value } = event.data as SettingsChange;
    const described = sectionNamed(section);
    if (!described) throw new NewerRelease(`the setting ${section}`);
    const before = (earlier?.data as SettingsChange | undefined)?.value;
    return {
      payload,
      section,
      before: showSection(described, before, 'audit'),
      after: showSection(described, value, 'audit'),
    };
  }

  private webhookChange(stored: StoredWebhook, earlier?: StoredWebhook): Details {
    const [before, after] = [this.open(earlier), this.open(stored)];
    const isRotated = before && after && before.secretHash !== after.secretHash;
    return {
      payload: { webhook_id: stored.id, ...(isRotated && { secret_rotated: true }) },
      before: before?.shown ?? null,
      after: after?.shown ?? null,
    };
  }

  private open(webhook?: StoredWebhook): { shown: JsonObject; secretHash: string } | undefined {
    if (!webhook?.sealed) return undefined;
    const { id, sealed, sealed_summary, events, status } = webhook;
    const unseal = (purpose: SealPurpose, text: string): unknown =>
      JSON.parse(this.keyring.unseal(purpose, id, text).toString());
    const { url, secret_hash } = sealed_summary
      ? (unseal('webhook summary', sealed_summary) as WebhookSummary)
      : summarizeWebhook(unseal('webhook endpoint', sealed) as { url: string; secret: string });
    return { shown: { url, events, status }, secretHash: secret_hash };
  }
}

/** An event that is not published shows the fields that its entry does not call private. */
function payloadOf(event: RecordedEvent): JsonObject {
  return toCloudEvent(event)?.data ?? findEventType(event.type)?.data.parse(event.data) ?? {};
}
