import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { recordAction } from '#libs/access';
import { type Premise, ROOT_ACTOR, toRfc3339 } from '#libs/contracts';
import { loginSubjectOf, scopesOfWeakLogin } from '#libs/domain';
import { EventStore } from '#libs/event-store';
import { bearerTokenOf } from '#libs/http';
import { Keyring } from '#libs/keys';
import type { Account } from '#libs/streams';
import { type LoginGrant, signFinishedLogin, Tokens } from '#libs/tokens';

/** Signs finished logins on the word of a management caller. */
@Injectable()
export class LoginTokens {
  constructor(
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly keyring: Keyring,
  ) {}

  /** Whoever holds the token can act as the user, so the audit trail says who made it. */
  async issue(
    request: FastifyRequest,
    account: Account,
    terms: Pick<LoginGrant, 'granted_scopes' | 'code_challenge' | 'sid'> & { exp: number },
  ): Promise<string> {
    const { app, user } = account;
    const granted_scopes = scopesOfWeakLogin(terms.granted_scopes, account);
    await recordAction(this.store, app.id, {
      type: 'user.login_token.created',
      data: { user_id: user.id, granted_scopes, expires_at: toRfc3339(terms.exp) },
    });
    const premises = [this.madeBy(request)];
    const grant: LoginGrant = { ...terms, method: 'login_token', granted_scopes, premises };
    return (await signFinishedLogin(this.tokens, app.id, loginSubjectOf(user), grant)).token;
  }

  /** A token can last a week, and must not outlive the key or the operator behind it. */
  madeBy(request: FastifyRequest): Premise {
    const { manager } = request.state;
    if (!manager) throw new Error('only a management route makes login tokens');
    const { actor, operator } = manager;
    if (operator) return { kind: 'operator', id: actor, generation: operator.generation };
    const id =
      actor === ROOT_ACTOR ? this.keyring.nameFor('root key id', bearerTokenOf(request)) : actor;
    return { kind: 'management_key', id };
  }
}
