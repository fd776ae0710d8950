import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { parseEnv } from 'node:util';
import { legacyHookDecode } from '@exodus/bytes/encoding.js';
import { StartupError } from '#libs/runtime';
import { messageOf } from '#libs/telemetry';
import type { ServiceName } from '../../../standalone/src/index.js';
import type { Credentials, CredentialStore } from './credentials.js';

/** `<service>.env` in one folder, without quotes, as `docker --env-file` and `kubectl --from-env-file` read it. */
export class EnvFiles implements CredentialStore {
  constructor(private readonly folder: string) {}

  async read(service: ServiceName): Promise<Credentials | undefined> {
    const path = this.pathOf(service);
    if (!existsSync(path)) return undefined;
    const text = legacyHookDecode(await readFile(path).catch(cannotUse(path)));
    const { DATABASE_URL, DATABASE_DIRECT_URL, SERVICE_KEY } = parseEnv(text);
    if (DATABASE_URL && SERVICE_KEY) return { DATABASE_URL, DATABASE_DIRECT_URL, SERVICE_KEY };
    throw new StartupError(`${path} needs both DATABASE_URL and SERVICE_KEY`);
  }

  async write(service: ServiceName, credentials: Credentials): Promise<void> {
    const lines = Object.entries(credentials).map(([name, value]) => `${name}=${value}\n`);
    await writeSecretFile(this.pathOf(service), lines.join(''));
  }

  private pathOf(service: ServiceName): string {
    return join(this.folder, `${service}.env`);
  }
}

/** By a rename, so that a run that is killed leaves no half of a file. */
export async function writeSecretFile(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 }).catch(cannotUse(dirname(path)));
  await writeFile(`${path}.new`, text, { mode: 0o600, flush: true })
    .then(() => rename(`${path}.new`, path))
    .catch(cannotUse(path));
}

function cannotUse(path: string): (error: unknown) => never {
  return (error) => {
    throw new StartupError(`cannot use ${path}: ${messageOf(error)}`);
  };
}
