import { Injectable } from '@nestjs/common';
import {
  ApiError,
  CHANNEL_OF,
  type CodeLoginConfig,
  type Identifier,
  LIMITS,
  newId,
  type Premise,
  unixNow,
} from '#libs/contracts';
import { loginSubjectOf, scopesOfWeakLogin } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { UserLookups, Vault } from '#libs/personal-data';
import { type Account, type App, passkeysStream, userStream } from '#libs/streams';
import { type LoginGrant, signFinishedLogin, Tokens } from '#libs/tokens';
import { CodeSender, type CodeTicket } from './code-sender.js';
import { CodeStore } from './code-store.js';

const RESEND_SECONDS = 1800;

type Login = NonNullable<CodeTicket['login']>;

/** Signing in, or up, with a code. */
@Injectable()
export class CodeLogin {
  constructor(
    private readonly sender: CodeSender,
    private readonly codes: CodeStore,
    private readonly lookups: UserLookups,
    private readonly store: EventStore,
    private readonly vault: Vault,
    private readonly tokens: Tokens,
  ) {}

  ticketFor(
    app: App,
    identifier: Identifier,
    configId?: string,
    code_challenge?: string,
  ): CodeTicket & { login: Login } {
    const channel = CHANNEL_OF[identifier.type];
    const configs = (app.settings.code_logins ?? []).filter(
      (each) => each.channel_type === channel,
    );
    const config = configId
      ? configs.find(({ id }) => id === configId)
      : (configs.find(({ is_default }) => is_default) ?? configs[0]);
    if (!config)
      throw new ApiError('not_configured', `There is no such login config for ${channel}.`);
    const resend_until = unixNow() + RESEND_SECONDS;
    return {
      code_id: newId('tok'),
      code_size: config.code_size,
      recipient: this.sender.sealRecipient(app.id, identifier),
      login: { config_id: config.id, code_challenge },
      resend_until,
      // Clients keep this first token, so it must outlast the last code that can be sent.
      exp: resend_until + LIMITS.codeSeconds,
    };
  }

  async send(app: App, ticket: CodeTicket, login: Login, ip: string): Promise<void> {
    if (!configOf(app, login).allow_signup) {
      return this.sender.sendDiscreetly(app, ticket, ip, async () => {
        const user = await this.userOf(app, ticket);
        return user && !user.suspended ? { purpose: 'login', user } : undefined;
      });
    }
    const user = await this.userOf(app, ticket);
    return user?.suspended
      ? this.sender.pretend(app, ticket, ip)
      : this.sender.send(app, ticket, ip, { purpose: 'login', user });
  }

  /** Returns the finished login for `login/finalize`, which also creates a new user. */
  async check(app: App, ticket: CodeTicket, login: Login, code: string): Promise<string> {
    const { allow_signup, granted_scopes } = configOf(app, login);
    await this.codes.requireRight(ticket.code_id, code);
    const identifier = this.sender.recipientOf(app.id, ticket);
    const owner = await this.ownerOf(app, identifier);
    if (!owner && !allow_signup) throw new ApiError('bad_check_code', 'The code is wrong.');

    const channel = CHANNEL_OF[identifier.type];
    const { config_id, code_challenge } = login;
    const premises: Premise[] = [
      { kind: 'code_login', config_id, channel, code_size: ticket.code_size, signup: !owner },
      { kind: 'delivery', channel },
      ...(owner ? [{ kind: 'identifier' as const, id: owner.identifierId }] : []),
    ];
    const subject = owner ? loginSubjectOf(owner.user) : { signup: identifier };
    const scopes = owner ? scopesOfWeakLogin(granted_scopes, owner) : granted_scopes;
    const grant: LoginGrant = { method: 'otp', granted_scopes: scopes, code_challenge, premises };
    const { token } = await signFinishedLogin(this.tokens, app.id, subject, grant);
    // Last, so that nothing can fail once the code is gone.
    await this.codes.spend(ticket.code_id);
    return token;
  }

  /** A stranger's address costs the same reads as a user's, so that the time does not tell them apart. */
  private async userOf(
    app: App,
    ticket: CodeTicket,
  ): Promise<{ id: string; locale?: string; suspended?: boolean } | undefined> {
    const found = await this.lookups.find(app.id, this.sender.recipientOf(app.id, ticket));
    const id = found ?? newId('usr');
    const [user, cipher] = await Promise.all([
      this.store.load(userStream, { appId: app.id, id }),
      this.vault.find(app.id, id),
    ]);
    if (!user) return undefined;
    return { id, locale: cipher?.open(user.personal).locale, suspended: user.suspended };
  }

  private async ownerOf(
    app: App,
    identifier: Identifier,
  ): Promise<(Account & { identifierId: string }) | undefined> {
    const appId = app.id;
    const id = await this.lookups.find(appId, identifier);
    if (!id) return undefined;
    const [user, passkeys, cipher] = await Promise.all([
      this.store.load(userStream, { appId, id }),
      this.store.load(passkeysStream, { appId, id }),
      this.vault.find(appId, id),
    ]);
    const held = user?.identifiers.find(
      ({ personal }) => cipher?.open(personal).value === identifier.value,
    );
    return user && held ? { app, user, passkeys, identifierId: held.id } : undefined;
  }
}

function configOf(app: App, { config_id }: Login): CodeLoginConfig {
  const config = app.settings.code_logins?.find(({ id }) => id === config_id);
  if (!config) throw new ApiError('not_configured', 'This login config has been removed.');
  return config;
}
