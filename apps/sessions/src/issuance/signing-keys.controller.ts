import { Controller, HttpCode, Post } from '@nestjs/common';
import { IsBoolean, IsIn } from 'class-validator';
import { LIMITS } from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, ValidBody } from '#libs/http';
import { AppKeys, KEY_PURPOSES, type KeyPurpose } from '#libs/keys';
import type { App } from '#libs/streams';
import { Integer } from '#libs/validation';

class RotateKeyDto {
  @IsIn(KEY_PURPOSES)
  purpose!: KeyPurpose;

  /** By default longer than verifiers keep a key set. */
  @Integer(0, LIMITS.durationSeconds)
  delay_seconds: number = 900;

  @IsBoolean()
  revoke_previous: boolean = false;
}

@Controller(`${MANAGEMENT_BASE}/signing_keys`)
export class SigningKeysController {
  constructor(private readonly keys: AppKeys) {}

  @Post('rotate')
  @HttpCode(200)
  async rotate(
    @CurrentApp() app: App,
    @ValidBody(RotateKeyDto) body: RotateKeyDto,
  ): Promise<object> {
    const keys = await this.keys.rotate(
      app.id,
      body.purpose,
      body.delay_seconds,
      body.revoke_previous,
    );
    return { keys: keys.map(({ id, signsFrom }) => ({ kid: id, signs_from: signsFrom })) };
  }
}
