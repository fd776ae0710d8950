import { Controller, Post } from '@nestjs/common';
import { IsBoolean, IsIn } from 'class-validator';
import { z } from 'zod';
import { recordAction } from '#libs/access';
import { LIMITS } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { CurrentApp, MANAGEMENT_BASE, named, Operation, rfc3339Time, ValidBody } from '#libs/http';
import { AppKeys, KEY_PURPOSES, type KeyPurpose } from '#libs/keys';
import type { App } from '#libs/streams';
import { Integer } from '#libs/validation';

class RotateSigningKeyDto {
  @IsIn(KEY_PURPOSES)
  purpose!: KeyPurpose;

  /** By default longer than verifiers keep a key set. */
  @Integer(0, LIMITS.durationSeconds)
  delay_seconds: number = 900;

  @IsBoolean()
  revoke_previous: boolean = false;
}

const SigningKeys = named('SigningKeys', {
  keys: z.array(z.object({ kid: z.string(), signs_from: rfc3339Time })),
});
type SigningKeys = z.infer<typeof SigningKeys>;

@Controller(`${MANAGEMENT_BASE}/signing_keys`)
export class SigningKeysController {
  constructor(
    private readonly keys: AppKeys,
    private readonly store: EventStore,
  ) {}

  @Post('rotate')
  @Operation({
    id: 'rotateSigningKey',
    summary: 'Rotate a signing key',
    answer: SigningKeys,
    errors: ['conflict'],
  })
  async rotate(
    @CurrentApp() app: App,
    @ValidBody(RotateSigningKeyDto) body: RotateSigningKeyDto,
  ): Promise<SigningKeys> {
    const { purpose, delay_seconds, revoke_previous } = body;
    const data = { purpose, delay_seconds, revoke_previous };
    const keys = await this.keys.rotate(app.id, purpose, delay_seconds, revoke_previous, (sql) =>
      recordAction(this.store, app.id, { type: 'signing_key.rotated', data }, sql),
    );
    return {
      keys: keys.map(({ id, signsFrom }) => ({ kid: id, signs_from: signsFrom.toISOString() })),
    };
  }
}
