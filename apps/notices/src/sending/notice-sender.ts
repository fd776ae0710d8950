import { Injectable } from '@nestjs/common';
import { AppCopies } from '#libs/access';
import { CHANNEL_OF, type Identifier, pageUrlOf } from '#libs/contracts';
import { Delivery, type Outgoing } from '#libs/delivery';
import { EventFinder, EventStore } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { chooseLocale, composeNotice, textFor } from '#libs/messages';
import { UserLookups, Vault } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import { type App, type Notice, type NoticeFailure, userStream } from '#libs/streams';
import { signNoticeToken } from '#libs/tokens';
import { hasLink, type Standing, wordingOf } from '../domain/content.js';
import { addedBy, type Logged, standingOf } from '../domain/history.js';
import type { Source } from '../domain/occasion.js';
import type { Message } from '../queue/notice-queue.js';
import { NoticeSettings } from '../queue/notice-settings.js';
import { readHistory } from '../queue/read-history.js';
import { type Facts, NoticeIssuer } from './notice-issuer.js';

/** `recoveryIds` are the requests for a recovery of which the user has now been told. */
export type Outcome =
  | { failure?: undefined; recoveryIds: string[] }
  | { failure: NoticeFailure; isTemporary?: boolean };

/** Makes one attempt at a claimed message. Everything is read anew, since days may have passed. */
@Injectable()
export class NoticeSender {
  constructor(
    private readonly settings: Settings,
    private readonly apps: AppCopies,
    private readonly store: EventStore,
    private readonly events: EventFinder,
    private readonly vault: Vault,
    private readonly lookups: UserLookups,
    private readonly keyring: Keyring,
    private readonly notices: NoticeSettings,
    private readonly issuer: NoticeIssuer,
    private readonly delivery: Delivery,
  ) {}

  /** Throws `OutboundError` if the channel does not take it. */
  async attempt(message: Message): Promise<Outcome> {
    const { app_id, user_id, notice: kind, identifier_id } = message;
    const [app, facts] = await Promise.all([this.apps.find(app_id), this.gather(message)]);
    const latest = Math.max(...message.causes.map(Number));
    if (!app || !facts || !(await this.notices.sends(app, kind, latest)))
      return { failure: 'withdrawn' };

    const address = addedBy(facts.history).find(({ id }) => id === identifier_id);
    if (!address) return { failure: 'no_address' };
    const inHistory = standingOf(address.id, facts.history);
    if (inHistory === 'barred') return { failure: 'withdrawn' };
    const channel = CHANNEL_OF[address.type];
    if (!app.settings.delivery?.[channel]) return { failure: 'no_channel' };

    const to = { type: address.type, ...facts.cipher.open(address.personal) };
    const owner = inHistory === 'held' ? user_id : await this.lookups.find(app_id, to);
    const standing = (owner ?? user_id) === user_id ? inHistory : 'moved';
    const notice = await this.issuer.issue(message, { id: address.id, channel }, facts);
    const outgoing = await this.compose(app, message, { notice, to, standing }, facts);
    await this.delivery.send(app, channel, outgoing);

    // An address that has left the user cannot cancel a recovery, so it does not start the wait.
    const told = standing === 'held' ? facts.causes : [];
    const recoveryIds = told.flatMap(({ data }) => ('recovery_id' in data ? data.recovery_id : []));
    return { recoveryIds };
  }

  /** Nothing for a user who has been erased. */
  private async gather({ app_id, user_id, causes }: Message): Promise<Facts | undefined> {
    const cipher = await this.vault.find(app_id, user_id);
    if (!cipher) return undefined;
    const history = await readHistory(this.events, { appId: app_id, id: user_id });
    const sequences = causes.toSorted((one, other) => Number(one) - Number(other));
    const events: (Logged<object> | undefined)[] = await Promise.all(
      sequences.map((sequence) => this.events.bySequence(sequence)),
    );
    return { cipher, history, causes: events as Source[] };
  }

  private async compose(
    app: App,
    { id, user_id, notice: kind }: Message,
    { notice, to, standing }: { notice: Notice; to: Identifier; standing: Standing },
    { cipher, history, causes }: Facts,
  ): Promise<Outgoing> {
    const user = await this.store.load(userStream, { appId: app.id, id: user_id });
    const locale = chooseLocale(app, user ? cipher.open(user.personal).locale : undefined);
    // Whoever has the address now may be a stranger, who learns no more than the time.
    const known = standing === 'moved' ? [] : cipher.open(notice.personal).details;
    const details = notice.causes.map(({ occurred_at }, at) => ({ ...known[at], occurred_at }));
    const url = hasLink(kind, standing) ? this.linkTo(app, id) : undefined;
    const content = { app, locale, notice: kind, details, count: details.length, url };
    const words = composeNotice({ ...content, ...wordingOf(causes, history) });
    const text = textFor(notice.channel, words);
    const hookBody = { user_id, notice: kind, locale, subject: words.subject, text };
    return { ...words, to: to.value, hookBody: url ? { ...hookBody, url } : hookBody };
  }

  private linkTo({ id: appId, settings: { pages } }: App, id: string): string | undefined {
    if (!pages) return undefined;
    const token = signNoticeToken(this.keyring, { appId, id });
    return pageUrlOf(pages, { publicUrl: this.settings.publicUrl, appId, page: 'not-me', token });
  }
}
