import { Body, Controller, Post } from '@nestjs/common';
import {
  type AuthenticationResponseJSON,
  generateAuthenticationOptions,
} from '@simplewebauthn/server';
import {
  ApiError,
  ceremonyDeadline,
  isJsonObject,
  LIMITS,
  type VerifiedClaims,
} from '#libs/contracts';
import { loginSubjectOf } from '#libs/domain';
import { CurrentApp, CurrentClient, FinishedLogin, FRONTEND_BASE, Operation } from '#libs/http';
import { clientNetwork } from '#libs/rate-limits';
import { type App, type ClientDetails, requirePasskeySettings } from '#libs/streams';
import { signFinishedLogin, Tokens } from '#libs/tokens';
import { AssertionChecker, parseAssertion } from '../assertion/assertion-checker.js';
import { ClaimantFinder } from '../assertion/claimant-finder.js';
import { CloneWatch } from '../assertion/clone-watch.js';
import { type FailureContext, FailureRecorder } from '../assertion/failure-recorder.js';
import { AssertionRefused } from '../domain/refusals.js';
import { PasskeyStore } from '../store/passkey-store.js';
import { BegunSignIn, FinishSignIn } from './login.dto.js';

interface ClaimedSignIn {
  ceremony: VerifiedClaims<'sign_in_ceremony'>;
  response: AuthenticationResponseJSON;
  userId: string;
}

/** Passkey sign-in. It ends in a token that `sessions` exchanges for a session. */
@Controller(`${FRONTEND_BASE}/login/passkey`)
export class LoginController {
  constructor(
    private readonly tokens: Tokens,
    private readonly passkeys: PasskeyStore,
    private readonly checker: AssertionChecker,
    private readonly failures: FailureRecorder,
    private readonly claimants: ClaimantFinder,
    private readonly clones: CloneWatch,
  ) {}

  /** Stores nothing: the challenge travels in the signed token. */
  @Post('begin')
  @Operation({
    id: 'beginPasskeySignIn',
    summary: 'Begin a passkey sign-in',
    answer: BegunSignIn,
    errors: ['passkey_not_configured'],
  })
  async begin(@CurrentApp() app: App): Promise<BegunSignIn> {
    const { login_enabled, rp_id, user_verification } = requirePasskeySettings(app);
    if (!login_enabled) {
      throw new ApiError('passkey_not_configured', 'Passkey sign-in needs login_enabled.');
    }
    const options = await generateAuthenticationOptions({
      rpID: rp_id,
      userVerification: user_verification,
      timeout: LIMITS.ceremonySeconds * 1000,
    });
    const log_position = await this.clones.sealPosition(app);
    const claims = { challenge: options.challenge, log_position, exp: ceremonyDeadline() };
    const { token, expiresAt } = await this.tokens.sign('sign_in_ceremony', app.id, claims);
    return { public_key: options, login_token: token, expires_at: expiresAt };
  }

  @Post('finish')
  @Operation({
    id: 'finishPasskeySignIn',
    summary: 'Finish a passkey sign-in; every failure is the same 401',
    answer: FinishedLogin,
    errors: ['unauthorized'],
    body: FinishSignIn,
    ceremony: 'login',
  })
  async finish(
    @CurrentApp() app: App,
    @CurrentClient() { ip }: ClientDetails,
    @Body() body: unknown,
  ): Promise<FinishedLogin> {
    const settings = app.settings.passkey;
    if (!settings?.login_enabled) throw signInFailed();
    const { ceremony, response, userId } = await this.identify(app, body).catch((error: unknown) =>
      this.refuseUnidentified(app, ip, error, body),
    );

    const expected = { settings, pagesOrigin: app.pagesOrigin, challenge: ceremony.challenge };
    const logPosition = this.clones.openPosition(app, ceremony.log_position);
    const { premise, user } = await this.checker
      .accept(
        { appId: app.id, id: userId },
        { app, response, expected, token: ceremony, source: 'login', logPosition },
      )
      .catch((error: unknown) =>
        this.refuse(app, ip, error, { user_id: userId, credential_id: response.id }),
      );

    const { token } = await signFinishedLogin(this.tokens, app.id, loginSubjectOf(user), {
      method: 'passkey',
      granted_scopes: settings.granted_scopes,
      premises: [premise, { kind: 'passkey_login' }],
    });
    return { challenge_token: token };
  }

  /** Checks the ceremony's token and finds the credential's owner. No signature is verified yet. */
  private async identify(app: App, body: unknown): Promise<ClaimedSignIn> {
    const { login_token, assertion } = isJsonObject(body) ? body : {};
    const ceremony = await this.requireCeremony(app, login_token);
    const response = parseAssertion(assertion);
    const userId = await this.passkeys.ownerOf(app.id, response.id);
    if (!userId)
      throw new AssertionRefused(
        'no_credentials',
        'unknown_credential',
        'the credential is unknown',
      );
    return { ceremony, response, userId };
  }

  /** A removed passkey and a slow sign-in are shown under the user, where support will look. */
  private async refuseUnidentified(
    app: App,
    ip: string,
    error: unknown,
    body: unknown,
  ): Promise<never> {
    const found = await this.claimants.attribute(
      app.id,
      error,
      isJsonObject(body) && body.assertion,
    );
    return this.refuse(app, ip, found?.refusal ?? error, found?.owner);
  }

  /** Records a refused assertion and throws the 401. Any other error is rethrown as it is. */
  private async refuse(
    app: App,
    ip: string,
    error: unknown,
    owner: Pick<FailureContext, 'user_id' | 'credential_id'> = {},
  ): Promise<never> {
    await this.failures.record(app.id, clientNetwork(ip), { source: 'login', ...owner }, error);
    throw signInFailed();
  }

  private async requireCeremony(
    app: App,
    token: unknown,
  ): Promise<VerifiedClaims<'sign_in_ceremony'>> {
    const checked = await this.tokens.check(
      'sign_in_ceremony',
      app.id,
      typeof token === 'string' ? token : '',
    );
    if (checked.status === 'valid') return checked.claims;
    const detail = checked.status === 'expired' ? 'token_expired' : 'token_forged';
    throw new AssertionRefused('token_invalid', detail, `the login token is ${checked.status}`);
  }
}

function signInFailed(): ApiError {
  return new ApiError('unauthorized', 'The sign-in failed.');
}
