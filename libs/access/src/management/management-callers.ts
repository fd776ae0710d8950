import { Injectable } from '@nestjs/common';
import { ApiError, hasExpired, roleOf, ROOT_ACTOR } from '#libs/contracts';
import { Keyring } from '#libs/keys';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { KeyUses } from './key-uses.js';
import type { ManagementCaller } from './role-rule.js';
import { digestOfManagementKey, isRootManagementKey } from './root-management-keys.js';

/** Finds the management key behind a request. */
@Injectable()
export class ManagementCallers {
  constructor(
    private readonly settings: Settings,
    private readonly keyring: Keyring,
    private readonly keyUses: KeyUses,
  ) {}

  /** Refuses with a 401 whoever has no right to the app that the request names. */
  async identify(given: string, app: App | undefined): Promise<ManagementCaller> {
    if (isRootManagementKey(given, this.settings, this.keyring)) {
      return { actor: ROOT_ACTOR, role: 'admin' };
    }
    const digest = digestOfManagementKey(given);
    const key = app?.settings.management_keys?.find((each) => each.digest === digest);
    if (!key) throw new ApiError('unauthorized', 'The management API key is missing or wrong.');
    if (hasExpired(key)) {
      throw new ApiError('unauthorized', `The management API key expired at ${key.expires_at}.`);
    }
    await this.keyUses.note(key.id);
    return { actor: key.id, role: roleOf(key) };
  }
}
