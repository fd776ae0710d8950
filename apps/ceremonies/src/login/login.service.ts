import { Injectable } from '@nestjs/common';
import { generateAuthenticationOptions } from '@simplewebauthn/server';
import { ApiError, ceremonyDeadline, LIMITS, type PasskeySettings } from '#libs/contracts';
import { LoginTokens, Tokens } from '#libs/keys';
import { clientNetwork } from '#libs/rate-limits';
import { type App, requirePasskeySettings } from '#libs/streams';
import { AssertionChecker, parseAssertion } from '../assertion/assertion-checker.js';
import { type FailureContext, FailureRecorder } from '../assertion/failure-recorder.js';
import { AssertionRefused } from '../domain/refusals.js';
import { PasskeyStore } from '../passkey-store.js';

@Injectable()
export class LoginService {
  constructor(
    private readonly tokens: Tokens,
    private readonly loginTokens: LoginTokens,
    private readonly passkeys: PasskeyStore,
    private readonly checker: AssertionChecker,
    private readonly failures: FailureRecorder,
  ) {}

  /** Stores nothing: the challenge travels in the signed token. */
  async begin(app: App): Promise<object> {
    const { login_enabled, rp_id, user_verification } = requirePasskeySettings(app);
    if (!login_enabled) {
      throw new ApiError('passkey_not_configured', 'Passkey sign-in needs login_enabled.');
    }
    const options = await generateAuthenticationOptions({
      rpID: rp_id,
      userVerification: user_verification,
      timeout: LIMITS.ceremonySeconds * 1000,
    });
    const claims = { challenge: options.challenge, exp: ceremonyDeadline() };
    const { token, expiresAt } = await this.tokens.sign('passkey_login', app.id, claims);
    return { public_key: options, login_token: token, expires_at: expiresAt };
  }

  /** Answers the challenge token for `login/finalize`. */
  async finish(app: App, loginToken: string, assertion: unknown, ip: string): Promise<string> {
    const settings = app.settings.passkey;
    if (settings?.login_enabled) {
      const known: FailureContext = { source: 'login' };
      try {
        return await this.signIn(app.id, settings, loginToken, assertion, known);
      } catch (error) {
        await this.failures.record(app.id, clientNetwork(ip), known, error);
      }
    }
    throw new ApiError('unauthorized', 'The sign-in failed.');
  }

  /** Fills in `known` as it learns whose attempt this is. */
  private async signIn(
    appId: string,
    settings: PasskeySettings,
    loginToken: string,
    assertion: unknown,
    known: FailureContext,
  ): Promise<string> {
    const checked = await this.tokens.check('passkey_login', appId, loginToken);
    if (checked.status !== 'valid') {
      throw new AssertionRefused('token_invalid', `the login token is ${checked.status}`);
    }
    const response = parseAssertion(assertion);
    const userId = await this.passkeys.ownerOf(appId, response.id);
    // An unknown id is a stranger's own text, and stays out of the log.
    if (!userId) throw new AssertionRefused('no_credentials', 'the credential is unknown');
    Object.assign(known, { user_id: userId, credential_id: response.id });

    const expected = { settings, challenge: checked.claims.challenge };
    const { serial, generation } = await this.checker.accept(
      { appId, id: userId },
      { response, expected, token: checked.claims, source: 'login' },
    );
    const { token } = await this.loginTokens.forSubject(
      appId,
      { sub: userId, generation, passkey_serial: serial },
      { method: 'passkey', granted_scopes: settings.granted_scopes },
    );
    return token;
  }
}
