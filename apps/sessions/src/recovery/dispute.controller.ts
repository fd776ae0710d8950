import { Controller, Post } from '@nestjs/common';
import { ApiError, rfc3339Now, unixNow } from '#libs/contracts';
import { Database } from '#libs/database';
import {
  EventFinder,
  EventStore,
  fenceOutNewPasskeys,
  registrationsOf,
  type Stream,
  type StreamKey,
} from '#libs/event-store';
import { CurrentApp, FRONTEND_BASE, Operation, requireUser, ValidBody } from '#libs/http';
import { Keyring } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import {
  type App,
  livePasskeys,
  type Notice,
  noticeStream,
  type Passkey,
  type PasskeyEvent,
  type Passkeys,
  passkeysStream,
  type User,
  type UserEvent,
  userStream,
  workingPasskeys,
} from '#libs/streams';
import { checkNoticeToken, spending, SpentTokens } from '#libs/tokens';
import {
  disputableCauses,
  disputedPasskeys,
  linkExpiryOf,
  type LinkFacts,
  refusalOfLink,
  statusOfLink,
} from '../domain/dispute.js';
import { lockDown } from '../domain/user.js';
import { SessionEnder } from '../manage/session-ender.js';
import { AddressBooks } from '../users/address-books.js';
import { InspectedNotice, LinkTokenDto } from './recovery.dto.js';

/** A notice that a link names. */
interface Link {
  id: string;
  notice: Notice;
  owner: StreamKey;
}

/** An account as a dispute finds it. */
interface Findings {
  facts: LinkFacts;
  user: Stream<User | null, UserEvent>;
  passkeys: Stream<Passkeys, PasskeyEvent>;
  disputed: Passkey[];
}

/** "Not me": whoever received a notice can lock the account down, and can gain nothing by it. */
@Controller(`${FRONTEND_BASE}/notices`)
export class DisputeController {
  constructor(
    private readonly database: Database,
    private readonly store: EventStore,
    private readonly events: EventFinder,
    private readonly keyring: Keyring,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly books: AddressBooks,
    private readonly ender: SessionEnder,
  ) {}

  /** A POST, so that the token stays out of access logs. */
  @Post('inspect')
  @Operation({
    id: 'inspectNotice',
    summary: "Show what a notice's link is about, and change nothing",
    answer: InspectedNotice,
    errors: ['invalid_challenge_token'],
  })
  async inspect(
    @CurrentApp() app: App,
    @ValidBody(LinkTokenDto) { token }: LinkTokenDto,
  ): Promise<InspectedNotice> {
    const link = await this.requireLink(app, token);
    const { facts, passkeys, disputed } = await this.examine(link);
    const { notice, user } = facts;
    const cipher = await this.vault.find(app.id, user.id);
    if (!cipher) return { status: 'void', locale: null };
    const summary = {
      status: statusOfLink(facts, unixNow()),
      locale: cipher.open(user.personal).locale ?? null,
    };
    if (summary.status !== 'open') return summary;

    const { details } = cipher.open(notice.personal);
    const working = workingPasskeys({ app, user, passkeys: passkeys.state });
    return {
      ...summary,
      notice: notice.notice,
      events: disputableCauses(facts).map((cause) => {
        const { device, ip, passkey } = details[notice.causes.indexOf(cause)] ?? {};
        return { occurred_at: cause.occurred_at, device, ip, passkey };
      }),
      removes_passkeys: disputed.length,
      keeps_passkeys: working.filter((passkey) => !disputed.includes(passkey)).length,
    };
  }

  @Post('dispute')
  @Operation({
    id: 'disputeNotice',
    summary: 'Say "not me": lock the account down, and remove a passkey that the notice reported',
    errors: ['invalid_challenge_token', 'expired_challenge_token', 'token_reused'],
  })
  async dispute(
    @CurrentApp() app: App,
    @ValidBody(LinkTokenDto) { token }: LinkTokenDto,
  ): Promise<void> {
    const link = await this.requireLink(app, token);
    const user = await this.store.retryOnConflict(userStream, link.owner, () => this.commit(link));
    await this.ender.endLockedOut(link.owner, user);
  }

  private async commit(link: Link): Promise<User> {
    const { id, notice, owner } = link;
    const { facts, user, passkeys, disputed } = await this.examine(link);
    const status = statusOfLink(facts, unixNow());
    if (status !== 'open') throw refusalOfLink(status);

    const cipher = await this.vault.require(owner.appId, owner.id);
    const barredAddresses = cipher.seal(await this.books.barred(owner, facts.user, cipher));
    const terms = { passkeys: disputed, identifiers: [], barredAddresses, noticeId: id };
    const locked = await this.store.append(user, lockDown(facts.user, terms, rfc3339Now()), {
      writes: () => [spending({ jti: id, exp: linkExpiryOf(notice) })],
      // A disputed passkey may be approving another at this very moment.
      alongside: (sql) => fenceOutNewPasskeys(sql, passkeys),
    });
    return requireUser(locked);
  }

  private async requireLink(app: App, token: string): Promise<Link> {
    const key = checkNoticeToken(this.keyring, app.id, token);
    const notice = key && (await this.store.load(noticeStream, key));
    if (!key || !notice)
      throw new ApiError('invalid_challenge_token', 'This link is not valid here.');
    return { id: key.id, notice, owner: { appId: app.id, id: notice.user_id } };
  }

  /** The streams are read first, so that their versions guard all that is read after them. */
  private async examine({ id, notice, owner }: Link): Promise<Findings> {
    const [user, passkeys] = await Promise.all([
      this.store.read(userStream, owner),
      this.store.read(passkeysStream, owner),
    ]);
    if (!user.state) throw refusalOfLink('void');
    const [isUsed, lastRecovery, registrations] = await Promise.all([
      this.spentTokens.isSpent(id),
      this.events.lastSequenceIn(userStream.name, owner, 'user.recovery.started'),
      registrationsOf(this.database, owner, passkeys.state),
    ]);
    const facts = { notice, user: user.state, isUsed, lastRecovery };
    const disputed = disputedPasskeys(
      facts,
      registrations,
      livePasskeys(passkeys.state, user.state),
    );
    return { facts, user, passkeys, disputed };
  }
}
