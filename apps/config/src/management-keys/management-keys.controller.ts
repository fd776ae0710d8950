import { randomBytes } from 'node:crypto';
import { Controller, Delete, Get, Param, Post } from '@nestjs/common';
import { digestOfManagementKey, KeyUses } from '#libs/access';
import {
  ApiError,
  hasExpired,
  invalidFields,
  type ManagementKey,
  newId,
  rfc3339Now,
  roleOf,
} from '#libs/contracts';
import { CurrentApp, MANAGEMENT_BASE, Operation, ValidBody } from '#libs/http';
import type { App } from '#libs/streams';
import { SettingsWriter } from '../settings/settings-writer.js';
import {
  CreateManagementKeyDto,
  ManagementKeyList,
  NewManagementKey,
  type ShownKey,
} from './management-keys.dto.js';

const MAX_KEYS = 20;
const LATEST_EXPIRY = Date.parse('9999-12-31T23:59:59Z');

/** Keys that open the management API of one app. Only `MANAGEMENT_API_KEY` is admitted here. */
@Controller(`${MANAGEMENT_BASE}/management_keys`)
export class ManagementKeysController {
  constructor(
    private readonly writer: SettingsWriter,
    private readonly uses: KeyUses,
  ) {}

  @Get()
  @Operation({
    id: 'listManagementKeys',
    summary: "List the app's keys",
    answer: ManagementKeyList,
    role: 'root',
  })
  async list(@CurrentApp() { settings }: App): Promise<ManagementKeyList> {
    const keys = settings.management_keys ?? [];
    const lastUses = await this.uses.lastUses(keys.map(({ id }) => id));
    return { management_keys: keys.map((key) => present(key, lastUses.get(key.id))) };
  }

  @Post()
  @Operation({
    id: 'createManagementKey',
    summary: 'Make a key for this app',
    status: 201,
    answer: NewManagementKey,
    role: 'root',
  })
  async create(
    @CurrentApp() app: App,
    @ValidBody(CreateManagementKeyDto) { name, role, expires_at }: CreateManagementKeyDto,
  ): Promise<NewManagementKey> {
    const secret = `klm_${randomBytes(32).toString('base64url')}`;
    const key: ManagementKey = {
      id: newId('key'),
      name,
      created_at: rfc3339Now(),
      digest: digestOfManagementKey(secret),
      role: role === 'admin' ? undefined : role,
      expires_at: expires_at && inUtc(expires_at),
    };
    if (hasExpired(key)) {
      throw invalidFields([{ field: 'expires_at', message: 'must be in the future' }]);
    }
    await this.writer.change(app, 'management_keys', (all = []) => {
      if (all.length >= MAX_KEYS)
        throw new ApiError('bad_request', `An app has at most ${MAX_KEYS} keys.`);
      return [...all, key];
    });
    return { management_key: { ...present(key), secret } };
  }

  @Delete(':keyId')
  @Operation({ id: 'deleteManagementKey', summary: 'Revoke a key', role: 'root' })
  async remove(@CurrentApp() app: App, @Param('keyId') id: string): Promise<void> {
    await this.writer.change(app, 'management_keys', (all = []) => {
      if (!all.some((key) => key.id === id))
        throw new ApiError('not_found', 'There is no such key.');
      return all.filter((key) => key.id !== id);
    });
    await this.uses.forget(id);
  }
}

/** An offset could carry the last day of the year 9999 past what RFC 3339 can say. */
function inUtc(time: string): string {
  return new Date(Math.min(Date.parse(time), LATEST_EXPIRY)).toISOString();
}

function present(key: ManagementKey, lastUsedAt?: string): ShownKey {
  const { id, name, created_at, expires_at = null } = key;
  return { id, name, role: roleOf(key), created_at, expires_at, last_used_at: lastUsedAt ?? null };
}
