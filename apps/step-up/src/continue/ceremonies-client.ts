import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { ClientTCP } from '@nestjs/microservices';
import { firstValueFrom, timeout, TimeoutError } from 'rxjs';
import {
  type AssertionVerdict,
  newId,
  Unavailable,
  unixNow,
  VERIFY_ASSERTION_PATTERN,
} from '#libs/contracts';
import { RpcAddresses } from '#libs/service-host';
import { messageOf, workContext } from '#libs/telemetry';
import { Tokens } from '#libs/tokens';
import type { StepUpClaims } from '../challenges/challenges.js';

const TIMEOUT_MS = 3000;
const REQUEST_SECONDS = 30;

/** The one synchronous call between services. */
@Injectable()
export class CeremoniesClient implements OnApplicationShutdown {
  private clients?: ClientTCP[];
  private calls = 0;

  constructor(
    private readonly addresses: RpcAddresses,
    private readonly tokens: Tokens,
  ) {}

  async verifyAssertion(
    { aud: appId, sub, sid }: StepUpClaims,
    challenge: string | null,
    assertion: unknown,
    log_position?: number,
  ): Promise<AssertionVerdict> {
    const jti = newId('req');
    const request = {
      sub,
      sid,
      challenge,
      assertion,
      log_position,
      jti,
      exp: unixNow() + REQUEST_SECONDS,
    };
    const { token } = await this.tokens.sign('assertion_request', appId, request);
    const reply = await this.send({
      appId,
      token,
      traceparent: workContext.getStore()?.traceparent,
    });
    const checked = await this.tokens.check('assertion_verdict', appId, String(reply));
    if (checked.status === 'valid' && checked.claims.request_id === jti)
      return checked.claims.verdict;
    throw new Unavailable('the answer from ceremonies is not authentic');
  }

  onApplicationShutdown(): void {
    this.clients?.forEach((client) => client.close());
  }

  /** Sending twice is safe: `ceremonies` gives one assertion one verdict. */
  private async send(message: {
    appId: string;
    token: string;
    traceparent?: string;
  }): Promise<unknown> {
    this.clients ??= this.addresses.ceremonies.map((address) => new ClientTCP(address));
    const first = this.calls++;
    let failure = 'it has no address';
    for (let attempt = 0; attempt < Math.max(this.clients.length, 2); attempt++) {
      const client = this.clients[(first + attempt) % this.clients.length];
      if (!client) break;
      try {
        const reply = client.send<unknown>(VERIFY_ASSERTION_PATTERN, message);
        return await firstValueFrom(reply.pipe(timeout(TIMEOUT_MS)));
      } catch (error) {
        failure = messageOf(error);
        // A peer that vanished leaves a connection that looks open.
        if (error instanceof TimeoutError) client.close();
      }
    }
    throw new Unavailable(`ceremonies did not answer: ${failure}`);
  }
}
