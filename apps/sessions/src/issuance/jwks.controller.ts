import { Controller, Get, Header } from '@nestjs/common';
import type { JWK } from 'jose';
import { z } from 'zod';
import { APP_ROOT, CurrentApp, FRONTEND_BASE, named, openObject, Operation } from '#libs/http';
import { AppKeys, type KeyPurpose } from '#libs/keys';
import type { App } from '#libs/streams';

const CACHE_CONTROL = 'public, max-age=300';

const KeySet = named('KeySet', { keys: z.array(openObject<JWK>('A public JSON Web Key.')) });
type KeySet = z.infer<typeof KeySet>;

@Controller([`${APP_ROOT}/.well-known`, `${FRONTEND_BASE}/.well-known`])
export class JwksController {
  constructor(private readonly keys: AppKeys) {}

  @Get('jwks.json')
  @Header('cache-control', CACHE_CONTROL)
  @Operation({
    id: 'getKeys',
    summary: 'Keys of access tokens and webhooks',
    answer: KeySet,
    sender: 'uncounted',
  })
  accessKeys(@CurrentApp() app: App): Promise<KeySet> {
    return this.keySet(app, ['access', 'webhook']);
  }

  @Get('step-up-jwks.json')
  @Header('cache-control', CACHE_CONTROL)
  @Operation({
    id: 'getStepUpKeys',
    summary: 'Keys of challenge tokens',
    answer: KeySet,
    sender: 'uncounted',
  })
  stepUpKeys(@CurrentApp() app: App): Promise<KeySet> {
    return this.keySet(app, ['challenge']);
  }

  private async keySet(app: App, purposes: KeyPurpose[]): Promise<KeySet> {
    const keys = await Promise.all(purposes.map((purpose) => this.keys.published(app.id, purpose)));
    return { keys: keys.flat().map(({ publicJwk }) => publicJwk) };
  }
}
