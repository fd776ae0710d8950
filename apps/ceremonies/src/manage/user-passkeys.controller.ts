import { Controller, Delete, Get, HttpCode, Param } from '@nestjs/common';
import { EventStore, type StreamKey } from '#libs/event-store';
import { loadUser, MANAGEMENT_BASE, UserKey } from '#libs/http';
import { PasskeyManager } from './passkey-manager.js';

@Controller(`${MANAGEMENT_BASE}/users/:userId/passkeys`)
export class UserPasskeysController {
  constructor(
    private readonly manager: PasskeyManager,
    private readonly store: EventStore,
  ) {}

  @Get()
  async list(@UserKey() key: StreamKey): Promise<object> {
    return this.manager.list(key.appId, await loadUser(this.store, key));
  }

  @Delete(':credentialId')
  @HttpCode(204)
  async remove(
    @UserKey() key: StreamKey,
    @Param('credentialId') credentialId: string,
  ): Promise<void> {
    await loadUser(this.store, key);
    await this.manager.remove(key, credentialId);
  }
}
