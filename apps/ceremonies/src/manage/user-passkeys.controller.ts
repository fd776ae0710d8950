import { Controller, Delete, Get, Param, Post } from '@nestjs/common';
import { unixNow } from '#libs/contracts';
import { EventStore, type StreamKey } from '#libs/event-store';
import { CurrentApp, loadUser, MANAGEMENT_BASE, Operation, UserKey } from '#libs/http';
import { Vault } from '#libs/personal-data';
import { type App, isStrict } from '#libs/streams';
import { toBase64Url } from '#libs/validation';
import { release } from '../domain/quarantine.js';
import { CredentialList, presentPasskey } from '../store/credential.dto.js';
import { PasskeyStore } from '../store/passkey-store.js';

@Controller(`${MANAGEMENT_BASE}/users/:userId/passkeys`)
export class UserPasskeysController {
  constructor(
    private readonly store: EventStore,
    private readonly passkeys: PasskeyStore,
    private readonly vault: Vault,
  ) {}

  @Get()
  @Operation({
    id: 'listUserPasskeys',
    summary: "List a user's passkeys",
    answer: CredentialList,
    role: 'read',
    backend: true,
  })
  async list(@UserKey() key: StreamKey): Promise<CredentialList> {
    const user = await loadUser(this.store, key);
    const [passkeys, cipher] = await Promise.all([
      this.passkeys.live(key.appId, user),
      this.vault.require(key.appId, user.id),
    ]);
    return { credentials: passkeys.map((passkey) => presentPasskey(passkey, cipher)) };
  }

  @Delete(':credentialId')
  @Operation({ id: 'deleteUserPasskey', summary: "Remove a user's passkey", role: 'support' })
  async remove(
    @CurrentApp() app: App,
    @UserKey() key: StreamKey,
    @Param('credentialId') credentialId: string,
  ): Promise<void> {
    await loadUser(this.store, key);
    await this.passkeys.removeForSupport(key, [toBase64Url(credentialId) ?? ''], isStrict(app));
  }

  @Post(':credentialId/release')
  @Operation({
    id: 'releaseUserPasskey',
    summary: "Release a user's passkey from quarantine",
    role: 'support',
  })
  async release(
    @UserKey() key: StreamKey,
    @Param('credentialId') credentialId: string,
  ): Promise<void> {
    await loadUser(this.store, key);
    const change = { userId: key.id, sessionId: '', now: unixNow() };
    await this.passkeys.change(key, (state) =>
      release(state, toBase64Url(credentialId) ?? '', change),
    );
  }
}
