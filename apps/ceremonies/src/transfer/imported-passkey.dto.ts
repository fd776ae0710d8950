import { applyDecorators } from '@nestjs/common';
import { IsBoolean, IsOptional, Matches } from 'class-validator';
import { LIMITS } from '#libs/contracts';
import { Integer, List, Normalize, Text, TextRule, toBase64Url } from '#libs/validation';
import { MAX_HANDLE_BYTES } from '../domain/user-handle.js';

const LAST_UNIX_SECOND = 2 ** 32 - 1;

function Binary(maxBytes: number): PropertyDecorator {
  return applyDecorators(
    Normalize((text) => toBase64Url(text.trim()) ?? text),
    TextRule((text) => {
      if (toBase64Url(text) !== text) return 'must be base64url or base64';
      return Buffer.byteLength(text, 'base64url') > maxBytes
        ? `must be at most ${maxBytes} bytes`
        : undefined;
    }),
  );
}

export class ImportedPasskeyDto {
  @Binary(LIMITS.credentialIdBytes)
  credential_id!: string;

  @Binary(2048)
  public_key!: string;

  /** If it is absent, the first assertion whose signature verifies gives it. */
  @IsOptional()
  @Binary(MAX_HANDLE_BYTES)
  user_handle?: string;

  @Integer(0, 2 ** 32 - 1)
  sign_count: number = 0;

  @List(16)
  transports: string[] = [];

  @Normalize((text) => text.trim().toLowerCase() || null)
  @Matches(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/, {
    message: 'must be a UUID with hyphens',
  })
  aaguid: string = '00000000-0000-0000-0000-000000000000';

  @Text(LIMITS.nicknameCharacters, 0)
  nickname: string = '';

  @IsBoolean()
  backup_state: boolean = false;

  @IsOptional()
  @Integer(0, LAST_UNIX_SECOND)
  created_at?: number;

  @IsOptional()
  @Integer(0, LAST_UNIX_SECOND)
  last_used_at?: number;

  @IsOptional()
  @Text(253)
  rp_id?: string;
}
