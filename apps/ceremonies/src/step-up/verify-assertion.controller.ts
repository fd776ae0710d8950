import { Controller } from '@nestjs/common';
import { MessagePattern, RpcException, Transport } from '@nestjs/microservices';
import { findApp } from '#libs/access';
import {
  type AssertionVerdict,
  hashJson,
  isJsonObject,
  LIMITS,
  unixNow,
  type VerifiedClaims,
  VERIFY_ASSERTION_PATTERN,
} from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Keyring } from '#libs/keys';
import { Settings } from '#libs/settings';
import { inSpan } from '#libs/telemetry';
import { signVoucher, Tokens } from '#libs/tokens';
import { AssertionChecker, type Attempt, parseAssertion } from '../assertion/assertion-checker.js';
import { FailureRecorder } from '../assertion/failure-recorder.js';
import { AssertionRefused } from '../domain/refusals.js';
import { PasskeyStore } from '../store/passkey-store.js';

type AssertionRequest = VerifiedClaims<'assertion_request'>;
type ClaimedStep = Pick<Attempt, 'app' | 'response' | 'expected' | 'logPosition'> & {
  isOwn: boolean;
};

/** Serves the call from `step-up`. The request and the reply are both signed: the network is not trusted. */
@Controller()
export class VerifyAssertionController {
  constructor(
    private readonly settings: Settings,
    private readonly store: EventStore,
    private readonly tokens: Tokens,
    private readonly keyring: Keyring,
    private readonly passkeys: PasskeyStore,
    private readonly checker: AssertionChecker,
    private readonly failures: FailureRecorder,
  ) {}

  @MessagePattern(VERIFY_ASSERTION_PATTERN, Transport.TCP)
  async verify(message: unknown): Promise<string> {
    const { appId, token, traceparent } = isJsonObject(message) ? message : {};
    const checked =
      typeof appId === 'string' && typeof token === 'string'
        ? await this.tokens.check('assertion_request', appId, token)
        : undefined;
    if (checked?.status !== 'valid') throw new RpcException('unauthorized');

    const { aud, jti, exp } = checked.claims;
    const parent = typeof traceparent === 'string' ? traceparent : undefined;
    const verdict = await inSpan('verify assertion', { kind: 'SERVER', parent }, () =>
      this.judge(checked.claims),
    );
    return (await this.tokens.sign('assertion_verdict', aud, { request_id: jti, verdict, exp }))
      .token;
  }

  private async judge(request: AssertionRequest): Promise<AssertionVerdict> {
    const { aud: appId, sub, sid } = request;
    const claimed = await this.identify(request).catch((error: unknown) =>
      this.refuse(request, error),
    );
    if ('outcome' in claimed) return claimed;
    const { isOwn, ...attempt } = claimed;
    const { response, expected } = attempt;

    // Its reply may be lost, so the same assertion must get the same verdict a second time.
    const { authenticatorData, clientDataJSON, signature } = response.response;
    const jti = hashJson([response.id, authenticatorData, clientDataJSON]);
    const token = { jti, exp: unixNow() + LIMITS.durationSeconds };
    const accepted = await this.checker
      .accept(
        { appId, id: sub },
        { ...attempt, token, mayRepeat: true, source: 'step_up', sessionId: sid },
      )
      .catch((error: unknown) => {
        const wasOwn = error instanceof AssertionRefused && error.detail === 'removed_credential';
        return this.refuse(request, error, isOwn || wasOwn ? response.id : undefined);
      });
    if ('outcome' in accepted) return accepted;

    const { premise, publicKey } = accepted;
    const { challenge } = expected;
    const voucher = signVoucher(this.keyring, { appId, userId: sub, challenge, premise });
    const evidence = {
      credential_id: response.id,
      public_key: publicKey,
      client_data_json: clientDataJSON,
      authenticator_data: authenticatorData,
      signature,
    };
    return {
      outcome: 'verified',
      passkey_serial: premise.serial,
      premise: { ...premise, voucher },
      evidence,
    };
  }

  /** Reads the assertion and what it must match. No signature is verified yet. */
  private async identify({
    aud: appId,
    sub,
    challenge,
    assertion,
    log_position: logPosition,
  }: AssertionRequest): Promise<ClaimedStep> {
    if (challenge === null)
      throw new AssertionRefused('token_invalid', 'token_expired', 'the step has expired');
    const app = await findApp(this.store, this.settings, appId);
    const settings = app?.settings.passkey;
    if (!settings)
      throw new AssertionRefused('invalid_assertion', 'wrong_rp_id', 'passkeys are not configured');
    const response = parseAssertion(assertion);
    const isOwn = (await this.passkeys.ownerOf(appId, response.id)) === sub;
    const expected = { settings, pagesOrigin: app.pagesOrigin, challenge };
    return { app, response, expected, logPosition, isOwn };
  }

  /** Records a refused assertion. Any other error is rethrown as it is. */
  private async refuse(
    { aud, sub, sid }: AssertionRequest,
    error: unknown,
    credential_id?: string,
  ): Promise<{ outcome: 'refused' }> {
    await this.failures.record(
      aud,
      sub,
      { source: 'step_up', user_id: sub, session_id: sid, credential_id },
      error,
    );
    return { outcome: 'refused' };
  }
}
