import { Injectable } from '@nestjs/common';
import { ApiError, hasExpired, roleOf, ROOT_ACTOR } from '#libs/contracts';
import { secretsMatch, sha256 } from '#libs/keys';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { KeyUses } from './key-uses.js';
import type { ManagementCaller } from './role-rule.js';

/** The hash under which an app's management key is stored. */
export function digestOfManagementKey(key: string): string {
  return sha256(key).toString('base64url');
}

/** Finds the management key behind a request. */
@Injectable()
export class ManagementCallers {
  constructor(
    private readonly settings: Settings,
    private readonly keyUses: KeyUses,
  ) {}

  /** Refuses with a 401 whoever has no right to the app that the request names. */
  async identify(given: string, app: App | undefined): Promise<ManagementCaller> {
    if (this.settings.managementApiKeys.some((key) => secretsMatch(given, key))) {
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
