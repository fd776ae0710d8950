import { EventPattern } from '@nestjs/microservices';
import { AppCopies } from '#libs/access';
import { CHANNEL_OF } from '#libs/contracts';
import { EventFinder } from '#libs/event-store';
import { Consumer, consumerId, PoisonRecord } from '#libs/messaging';
import { type UserCipher, Vault } from '#libs/personal-data';
import { type App, type CloudEvent, topicOf } from '#libs/streams';
import { addedBy, type Address, type History, type Logged } from '../domain/history.js';
import { occasionOf, type Source, SOURCES, type SourceType } from '../domain/occasion.js';
import { NoticeWorker } from '../sending/notice-worker.js';
import { NoticeQueue, type Recipient } from './notice-queue.js';
import { NoticeSettings } from './notice-settings.js';
import { readHistory } from './read-history.js';

/** Only queues: no mail server can slow the topics down. */
@Consumer()
export class QueueingConsumer {
  constructor(
    private readonly apps: AppCopies,
    private readonly events: EventFinder,
    private readonly vault: Vault,
    private readonly settings: NoticeSettings,
    private readonly queue: NoticeQueue,
    private readonly worker: NoticeWorker,
  ) {}

  @EventPattern((Object.keys(SOURCES) as SourceType[]).map(topicOf), consumerId('notices'))
  async onEvent(record: CloudEvent<SourceType>): Promise<void> {
    // Before any read, so that a large import holds up no notice.
    if ('imported' in record.data && record.data.imported) return;
    const { notice } = SOURCES[record.type];
    const app = await this.apps.find(record.appid);
    if (!app?.settings.notices?.send.includes(notice)) return;

    // Whoever can write to a topic must not be able to have Keyloom send a link.
    const original: Logged<object> | undefined = await this.events.originalOf(record);
    if (!original) throw new PoisonRecord('the log holds no such event');
    const event = original as Source;
    const history = await readHistory(this.events, { appId: app.id, id: event.data.user_id });
    const occasion = occasionOf(event, history);
    if (!occasion || !(await this.settings.sends(app, notice, occasion.sequence))) return;
    const cipher = await this.vault.find(app.id, event.data.user_id);
    if (!cipher) return;

    const addresses = reachableOf(app, occasion.addresses);
    await this.queue.add(app.id, event, toRecipients(addresses, history, cipher));
    this.worker.wake();
  }
}

/** Those for which a channel is set. If there are none, one stays, to show the failure. */
function reachableOf({ settings }: App, addresses: Address[]): Address[] {
  const reachable = addresses.filter(({ type }) => settings.delivery?.[CHANNEL_OF[type]]);
  return reachable.length > 0 ? reachable : addresses.slice(0, 1);
}

function toRecipients(addresses: Address[], history: History, cipher: UserCipher): Recipient[] {
  const ever = Map.groupBy(addedBy(history), ({ personal }) => cipher.open(personal).value);
  return addresses.map(({ id, type, personal }) => ({
    identifierId: id,
    channel: CHANNEL_OF[type],
    addressKey: ever.get(cipher.open(personal).value)?.[0]?.id ?? id,
  }));
}
