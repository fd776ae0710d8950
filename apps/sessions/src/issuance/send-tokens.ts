import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { toRfc3339 } from '#libs/contracts';
import { named, REFRESH_CARRIER, sendCarriedToken, unixTime } from '#libs/http';
import type { App } from '#libs/streams';
import type { IssuedToken } from '#libs/tokens';

export interface SessionTokens {
  access: IssuedToken;
  refresh: IssuedToken;
}

/** Puts the refresh token in the headers, and returns the body. */
export function sendTokens(
  reply: FastifyReply,
  app: App,
  tokens: SessionTokens,
): AccessTokenAnswer {
  sendCarriedToken(reply, app, REFRESH_CARRIER, tokens.refresh);
  reply.header('x-refresh-token-expires-at', toRfc3339(tokens.refresh.expiresAt));
  return { access_token: tokens.access.token, expires_at: tokens.access.expiresAt };
}

export function clearRefreshCookie(reply: FastifyReply, app: App): void {
  sendCarriedToken(reply, app, REFRESH_CARRIER, { token: '', expiresAt: 0 });
}

export const AccessTokenAnswer = named('AccessTokenAnswer', {
  access_token: z.string(),
  expires_at: unixTime,
});
export type AccessTokenAnswer = z.infer<typeof AccessTokenAnswer>;
