import { Controller, Get, Header } from '@nestjs/common';
import { APP_ROOT, CurrentApp, FRONTEND_BASE } from '#libs/http';
import { AppKeys, type KeyPurpose } from '#libs/keys';
import type { App } from '#libs/streams';

const CACHE_CONTROL = 'public, max-age=300';

@Controller([`${APP_ROOT}/.well-known`, `${FRONTEND_BASE}/.well-known`])
export class JwksController {
  constructor(private readonly keys: AppKeys) {}

  @Get('jwks.json')
  @Header('cache-control', CACHE_CONTROL)
  accessKeys(@CurrentApp() app: App): Promise<object> {
    return this.keySet(app, ['access', 'webhook']);
  }

  @Get('step-up-jwks.json')
  @Header('cache-control', CACHE_CONTROL)
  stepUpKeys(@CurrentApp() app: App): Promise<object> {
    return this.keySet(app, ['challenge']);
  }

  private async keySet(app: App, purposes: KeyPurpose[]): Promise<object> {
    const keys = await Promise.all(purposes.map((purpose) => this.keys.published(app.id, purpose)));
    return { keys: keys.flat().map(({ publicJwk }) => publicJwk) };
  }
}
