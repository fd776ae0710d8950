import { Controller, HttpCode, Post } from '@nestjs/common';
import { CONSOLE_PATH } from '#libs/access';
import { CONSOLE_APP_ID, PASSKEY_WRITE_SCOPE, TokenReused } from '#libs/contracts';
import { ValidBody } from '#libs/http';
import { Keyring } from '#libs/keys';
import { signFinishedLogin, SpentTokens, Tokens } from '#libs/tokens';
import { Text } from '#libs/validation';
import { readEnrolmentCode } from './enrolment-code.js';
import { OperatorRoster } from './operator-roster.js';

class EnrolmentDto {
  @Text(200)
  code!: string;
}

/** Exchanges the code of an enrolment link for a finished login that may add one passkey. */
@Controller(`${CONSOLE_PATH}/enrolment`)
export class EnrolmentController {
  constructor(
    private readonly keyring: Keyring,
    private readonly tokens: Tokens,
    private readonly spentTokens: SpentTokens,
    private readonly roster: OperatorRoster,
  ) {}

  @Post()
  @HttpCode(200)
  async enrol(
    @ValidBody(EnrolmentDto) { code }: EnrolmentDto,
  ): Promise<{ challenge_token: string }> {
    const invitation = readEnrolmentCode(this.keyring, code);
    // Every login from one code has the same `jti`, so `login/finalize` accepts only the first.
    const jti = this.keyring.nameFor('enrolment login', code);
    if (await this.spentTokens.isSpent(jti)) throw new TokenReused();

    const { userId, generation } = await this.roster.inviteeOf(invitation);
    // Only the management API raises an epoch, and it does not reach operators.
    const subject = { sub: userId, generation, epoch: undefined };
    const { token } = await signFinishedLogin(this.tokens, CONSOLE_APP_ID, subject, {
      method: 'login_token',
      granted_scopes: [PASSKEY_WRITE_SCOPE],
      premises: [],
      jti,
      exp: invitation.expiresAt,
    });
    return { challenge_token: token };
  }
}
