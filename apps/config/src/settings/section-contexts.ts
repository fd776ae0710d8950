import { Injectable } from '@nestjs/common';
import type { SectionContext } from '#libs/app-settings';
import { SECRET_MASK } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Keyring, type SealPurpose } from '#libs/keys';
import { HookUrls, OutboundClient } from '#libs/outbound';
import { Settings } from '#libs/settings';
import { type App, passkeysStream } from '#libs/streams';

const MAX_USERS_EXAMINED = 1000;

/** Does the I/O and holds the keys that the descriptions of the sections need. */
@Injectable()
export class SectionContexts {
  constructor(
    private readonly outbound: OutboundClient,
    private readonly urls: HookUrls,
    private readonly keyring: Keyring,
    private readonly store: EventStore,
    private readonly process: Settings,
  ) {}

  /** For one request. `wanted` starts as a copy of the stored settings. */
  of({ id, settings }: App): SectionContext {
    return {
      stored: settings,
      wanted: { ...settings },
      publicUrl: this.process.publicUrl,
      hasMetadataSource: Boolean(this.process.env.FIDO_MDS_SOURCE),
      requireAllowed: (field, url) => this.outbound.requireAllowed(field, url),
      sealUrl: (field, url, stored) => this.urls.seal(id, field, url, stored),
      sealSecret: (purpose, secret, stored) => this.seal(id, purpose, secret, stored),
      strandsPasskeys: (rpId) => this.strandsPasskeys(id, rpId),
    };
  }

  private seal(
    id: string,
    purpose: SealPurpose,
    secret: string,
    stored?: string,
  ): string | undefined {
    if (secret === SECRET_MASK) return stored;
    const bytes = Buffer.from(secret);
    const isSame = stored && this.keyring.unseal(purpose, id, stored).equals(bytes);
    return isSame ? stored : this.keyring.seal(purpose, id, bytes);
  }

  /** With too many users to look at, it assumes so. */
  private async strandsPasskeys(appId: string, rpId: string | undefined): Promise<boolean> {
    const first = { appId, id: '' };
    const keys = await this.store.list(passkeysStream.name, first, MAX_USERS_EXAMINED, appId);
    for (const key of keys) {
      const { passkeys } = await this.store.load(passkeysStream, key);
      if (passkeys.some((passkey) => passkey.key.rp_id !== rpId)) return true;
    }
    return keys.length === MAX_USERS_EXAMINED;
  }
}
