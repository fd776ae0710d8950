import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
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
    const path = this.pathOf(service);
    const lines = Object.entries(credentials).map(([name, value]) => `${name}=${value}\n`);
    await mkdir(this.folder, { recursive: true, mode: 0o700 }).catch(cannotUse(this.folder));
    // By a rename, so that a run that is killed leaves no half of a file.
    await writeFile(`${path}.new`, lines.join(''), { mode: 0o600, flush: true })
      .then(() => rename(`${path}.new`, path))
      .catch(cannotUse(path));
  }

  private pathOf(service: ServiceName): string {
    return join(this.folder, `${service}.env`);
  }
}

function cannotUse(path: string): (error: unknown) => never {
  return (error) => {
    throw new StartupError(`cannot use ${path}: ${messageOf(error)}`);
  };
}
