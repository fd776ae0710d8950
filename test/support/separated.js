// JavaScript, because Jest's global set-up and the tests both use it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { prepareGateway } from '#libs/local';
import { readEnvironment } from '#libs/settings';
import { freePort, launch, newFolder, runKeyloom } from './launch.js';

export const SERVICES = [
  'config',
  'sessions',
  'ceremonies',
  'step-up',
  'projection',
  'webhooks',
  'notices',
];

export const credentialsIn = (folder, service) =>
  parseEnv(readFileSync(join(folder, `${service}.env`), 'utf8'));

/** Runs `keyloom provision`, which must succeed, and returns the folder. */
export async function provision(ownerEnv, folder = newFolder(), ...options) {
  const { status, stderr } = await runKeyloom(['provision', '--to', folder, ...options], ownerEnv);
  if (status !== 0) throw new Error(stderr);
  return folder;
}

/**
 * Each service in its own process behind nginx, with only what `keyloom provision` wrote for it.
 * There is no Kafka, so they follow the log. The target's `env` is the owner's.
 */
export async function launchSeparated(ownerEnv, cleanup, folder = undefined) {
  folder ??= await provision(ownerEnv);
  const { MASTER_KEY, MANAGEMENT_API_KEY, DATABASE_URL, DATABASE_DIRECT_URL, ...rest } = ownerEnv;
  const [PORT, RPC_PORT] = [String(await freePort()), String(await freePort())];
  const url = `http://localhost:${PORT}`;
  const common = {
    PUBLIC_URL: url,
    ...rest,
    TRUSTED_PROXIES: '127.0.0.1/32',
    CEREMONIES_RPC: `127.0.0.1:${RPC_PORT}`,
  };
  const start = async (name) => {
    const env = { ...common, ...credentialsIn(folder, name), RPC_PORT };
    return [name, cleanup.adopt(await launch(['serve', name], env), (it) => it.stop())];
  };
  const services = new Map(await Promise.all(SERVICES.map(start)));

  const ports = new Map([...services].map(([name, { target }]) => [name, [target.env.PORT]]));
  const gatewayEnv = readEnvironment({ PORT, DATA_DIR: newFolder() });
  await cleanup
    .adopt(
      prepareGateway(gatewayEnv, ports, () => {}),
      (it) => it.stop(),
    )
    .start();
  const env = { PUBLIC_URL: common.PUBLIC_URL, OUTBOUND_ALLOW: '127.0.0.1/32', ...ownerEnv };
  return { target: { url, key: MANAGEMENT_API_KEY, env }, services, folder };
}
