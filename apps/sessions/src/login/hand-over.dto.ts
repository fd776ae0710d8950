import { IsBoolean, IsOptional } from 'class-validator';
import { z } from 'zod';
import { type JsonObject, LIMITS } from '#libs/contracts';
import { FinishedLogin, named, unixTime } from '#libs/http';
import type { LoginAddress } from '#libs/streams';
import {
  CodeChallenge,
  FreeObject,
  Locale,
  normalizeIdentifier,
  Scopes,
  Text,
} from '#libs/validation';
import type { LoginUser } from '../users/login-users.js';

export class HandOverUserDto {
  @Text(LIMITS.nameCharacters)
  external_id!: string;

  /** Absent to change nothing, and empty to remove the one that a hand-over gave before. */
  @IsOptional()
  @Text(320, 0)
  email?: string;

  @IsBoolean()
  email_verified: boolean = false;

  @IsOptional()
  @Text(320, 0)
  phone?: string;

  @IsBoolean()
  phone_verified: boolean = false;

  @FreeObject(LIMITS.profileBytes)
  profile: JsonObject = {};

  @IsOptional()
  @Locale()
  locale?: string;

  @IsOptional()
  @Scopes()
  granted_scopes?: string[];

  @CodeChallenge()
  code_challenge?: string;
}

export function toLoginUser(body: HandOverUserDto): LoginUser {
  const offered = [
    ['email', 'email_address', body.email_verified],
    ['phone', 'phone_number', body.phone_verified],
  ] as const;
  const addresses = offered.flatMap(([field, type, verified]): LoginAddress[] => {
    const typed = body[field];
    if (typed === undefined) return [];
    const value = typed && normalizeIdentifier({ type, value: typed }, field).value;
    return [{ type, value, verified, source: 'hand_over' }];
  });
  return { external_id: body.external_id, addresses, profile: body.profile, locale: body.locale };
}

export const HandedOver = named('HandedOver', {
  ...FinishedLogin.shape,
  expires_at: unixTime,
  user_id: z.string(),
  session_id: z.string().describe('The id that the session has once the token is finalized.'),
});
export type HandedOver = z.infer<typeof HandedOver>;
