import { Controller, Post, Req, Res } from '@nestjs/common';
import { IsOptional, IsString } from 'class-validator';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ApiError, invalidFields, unixNow } from '#libs/contracts';
import {
  CODE_CARRIER,
  CurrentApp,
  DPOP_ERRORS,
  FRONTEND_BASE,
  Operation,
  sendCarriedToken,
  ValidBody,
} from '#libs/http';
import { acceptedLanguages, chooseLocale } from '#libs/messages';
import type { App } from '#libs/streams';
import { requireValid, Tokens } from '#libs/tokens';
import { CodeChallenge, IdentifierDto, Nested, normalizeIdentifier, Text } from '#libs/validation';
import { ChallengeCaller } from '../challenges/challenge-caller.js';
import { ChallengeAnswer, STEP_ERRORS } from '../challenges/challenge.dto.js';
import { CodeLogin } from './code-login.js';
import { CodeSender, type CodeTicket } from './code-sender.js';
import { CodeStep } from './code-step.js';

class StartCodeDto {
  @IsOptional()
  @Nested(IdentifierDto)
  identifier?: IdentifierDto;

  @CodeChallenge()
  code_challenge?: string;

  @IsOptional()
  @IsString()
  login_config_id?: string;

  @IsOptional()
  @IsString()
  challenge_token?: string;
}

class CheckCodeDto {
  // Room for a direction mark and a separator around every digit.
  @Text(128)
  code!: string;

  @IsOptional()
  @IsString()
  challenge_token?: string;
}

@Controller(`${FRONTEND_BASE}/otp`)
export class CodesController {
  constructor(
    private readonly tokens: Tokens,
    private readonly caller: ChallengeCaller,
    private readonly login: CodeLogin,
    private readonly step: CodeStep,
    private readonly sender: CodeSender,
  ) {}

  @Post()
  @Operation({
    id: 'sendCode',
    summary: 'Send a code, for a login or a step',
    errors: [...STEP_ERRORS, 'invalid_identifier', 'bad_check_code', 'not_configured'],
    sender: 'codeRequest',
  })
  async start(
    @CurrentApp() app: App,
    @ValidBody(StartCodeDto) body: StartCodeDto,
    @Req() { state, headers }: FastifyRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<void> {
    const { ip } = state.client;
    const locale = chooseLocale(app, ...acceptedLanguages(headers['accept-language']));
    const ticket = await (body.challenge_token
      ? this.step.start(app, requireValid(state.credentials.stepUpToken), locale, ip)
      : this.startLogin(app, body, locale, ip));
    sendCarriedToken(
      reply,
      app,
      CODE_CARRIER,
      await this.tokens.sign('code_ticket', app.id, ticket),
    );
  }

  @Post('retry')
  @Operation({
    id: 'resendCode',
    summary: 'Send a new code',
    errors: [
      ...STEP_ERRORS,
      'invalid_identifier',
      'bad_check_code',
      'not_configured',
      'invalid_verification_token',
    ],
    sender: 'codeResend',
  })
  async retry(@CurrentApp() app: App, @Req() request: FastifyRequest): Promise<void> {
    const ticket = requireTicket(request);
    const { ip } = request.state.client;
    if (unixNow() > (ticket.resend_until ?? ticket.exp)) {
      throw new ApiError(
        'invalid_verification_token',
        'It is too late to send this code again. Start again.',
      );
    }
    if (ticket.login) await this.login.send(app, ticket, ticket.login, ip);
    if (ticket.step) await this.step.resend(app, ticket, ticket.step, ip);
  }

  @Post('check')
  @Operation({
    id: 'checkCode',
    summary: 'Check a code',
    answer: ChallengeAnswer,
    errors: [
      ...STEP_ERRORS,
      'invalid_identifier',
      'bad_check_code',
      'not_configured',
      ...DPOP_ERRORS,
      'invalid_verification_token',
      'passkey_not_configured',
    ],
    sender: 'codeAnswer',
    ceremony: 'code',
  })
  async check(
    @CurrentApp() app: App,
    @ValidBody(CheckCodeDto) { code, challenge_token }: CheckCodeDto,
    @Req() request: FastifyRequest,
  ): Promise<ChallengeAnswer> {
    const { ip } = request.state.client;
    if (challenge_token) {
      const claims = requireValid(request.state.credentials.stepUpToken);
      const live = await this.caller.require(request, app, claims, 'ifBound');
      const ticket = requireTicket(request);
      const answer = await this.step.check(live, claims, ticket, code);
      await this.sender.creditUsed(app, ticket, ip);
      return answer;
    }
    const ticket = requireTicket(request);
    if (!ticket.login) throw invalidFields([{ field: 'challenge_token', message: 'is required' }]);
    const finishedLogin = await this.login.check(app, ticket, ticket.login, code);
    await this.sender.creditUsed(app, ticket, ip);
    return { challenge_token: finishedLogin };
  }

  private async startLogin(
    app: App,
    body: StartCodeDto,
    locale: string,
    ip: string,
  ): Promise<CodeTicket> {
    if (!body.identifier)
      throw new ApiError('bad_request', 'Send either identifier or challenge_token.');
    const identifier = normalizeIdentifier(body.identifier, 'identifier.value');
    const { login_config_id, code_challenge } = body;
    const ticket = {
      ...this.login.ticketFor(app, identifier, login_config_id, code_challenge),
      locale,
    };
    await this.login.send(app, ticket, ticket.login, ip);
    return ticket;
  }
}

function requireTicket(request: FastifyRequest): CodeTicket {
  const checked = request.state.credentials.codeTicket;
  if (checked.status === 'valid') return checked.claims;
  const state = checked.status === 'expired' ? 'has expired' : 'is missing or invalid';
  throw new ApiError('invalid_verification_token', `X-Verification-Token ${state}. Start again.`);
}
