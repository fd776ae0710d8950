import { randomInt } from 'node:crypto';
import { ApiError, isJsonObject } from '#libs/contracts';
import { jsonOf, type OutboundClient, OutboundError } from '#libs/outbound';
import { DEADLINE_MS } from '../deliveries/webhook-sender.js';
import type { Endpoint } from './subscriptions.js';

/** Has the endpoint prove that it expects this app's events. */
export async function shakeHands(
  client: OutboundClient,
  appId: string,
  endpoint: Endpoint,
): Promise<void> {
  const challenge = randomInt(1, 2 ** 31);
  const url = new URL(endpoint.url);
  url.searchParams.set('event', 'activate');
  url.searchParams.set('verification_token', endpoint.verification_token ?? '');
  url.searchParams.set('app_id', appId);
  url.searchParams.set('challenge', String(challenge));
  try {
    const answer = jsonOf(
      await client.send({ method: 'GET', url: url.href, deadlineMs: DEADLINE_MS }),
    );
    const echoed = isJsonObject(answer) ? answer.challenge : undefined;
    if (echoed !== challenge && echoed !== String(challenge)) {
      throw new OutboundError('it did not echo the challenge');
    }
  } catch (error) {
    if (!(error instanceof OutboundError)) throw error;
    throw new ApiError('bad_request', `The endpoint failed the activation: ${error.message}.`);
  }
}
