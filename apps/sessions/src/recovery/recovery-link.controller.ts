import { Controller, Post } from '@nestjs/common';
import { Operators, rootManagementKeyIds } from '#libs/access';
import { EventStore } from '#libs/event-store';
import { CurrentApp, FRONTEND_BASE, Operation, ValidBody } from '#libs/http';
import { Keyring } from '#libs/keys';
import { Vault } from '#libs/personal-data';
import { Settings } from '#libs/settings';
import { type App, userStream } from '#libs/streams';
import { challengeTokenError, SpentTokens, Tokens } from '#libs/tokens';
import { problemWithLogin } from '../domain/login.js';
import { InspectedRecoveryLink, LinkTokenDto } from './recovery.dto.js';

/** Lets a page say that the desk's link is dead before anyone presses its button. */
@Controller(`${FRONTEND_BASE}/recovery`)
export class RecoveryLinkController {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly keyring: Keyring,
    private readonly tokens: Tokens,
    private readonly spentTokens: SpentTokens,
    private readonly vault: Vault,
    private readonly operators: Operators,
  ) {}

  @Post('inspect')
  @Operation({
    id: 'inspectRecoveryLink',
    summary: 'Tell whether a recovery token still works, without spending it',
    answer: InspectedRecoveryLink,
    errors: ['invalid_challenge_token'],
  })
  async inspect(
    @CurrentApp() app: App,
    @ValidBody(LinkTokenDto) { token }: LinkTokenDto,
  ): Promise<InspectedRecoveryLink> {
    const checked = await this.tokens.check('finished_login', app.id, token);
    const login = checked.status === 'invalid' ? undefined : checked.claims;
    if (login?.method !== 'recovery' || !('sub' in login)) throw challengeTokenError('invalid');

    const [user, cipher, operator, isSpent] = await Promise.all([
      this.store.load(userStream, { appId: app.id, id: login.sub }),
      this.vault.find(app.id, login.sub),
      this.operators.behind(login.premises),
      this.spentTokens.isSpent(login.jti),
    ]);
    if (!user || !cipher) return { status: 'replaced', locale: null };
    const locale = cipher.open(user.personal).locale ?? null;
    const rootKeyIds = rootManagementKeyIds(this.settings, this.keyring);
    if (problemWithLogin(login, { app, user, operator, rootKeyIds }))
      return { status: 'replaced', locale };
    if (isSpent) return { status: 'used', locale };
    return { status: checked.status === 'valid' ? 'open' : 'expired', locale };
  }
}
