import { IsBoolean, IsOptional, IsString } from 'class-validator';
import { z } from 'zod';
import { LIMITS } from '#libs/contracts';
import { FinishedLogin, named, unixTime } from '#libs/http';
import { CodeChallenge, Integer, Scopes, Text } from '#libs/validation';

export class HandoverDto {
  @Scopes()
  granted_scopes: string[] = [];

  @CodeChallenge()
  code_challenge?: string;

  @IsBoolean()
  recovery: boolean = false;

  @Integer(60, LIMITS.loginTokenSeconds)
  expires_in: number = LIMITS.ceremonySeconds;
}

export class MigrateDto {
  @Text(16_384)
  token!: string;

  @CodeChallenge()
  code_challenge?: string;
}

export class FinalizeLoginDto {
  @IsString()
  challenge_token!: string;

  @IsOptional()
  @Text(128, 0)
  code_verifier?: string;
}

export const HandoverAnswer = named('HandoverAnswer', {
  ...FinishedLogin.shape,
  expires_at: unixTime,
  url: z.string().optional().describe('For a recovery: the whole link, if the pages are on.'),
});
export type HandoverAnswer = z.infer<typeof HandoverAnswer>;
