import { expect } from '@jest/globals';
import { SERVICES } from '#test/manifests';
import { cluster, type useInstallation } from './installation.js';

/** What `doctor` prints for each kind of installation. */
export const SEPARATE = /OK +roles: separate/;
export const SHARED = /OK +roles: shared/;

// All that a process in the pod can read: its variables, and every mounted file.
const READ_ALL = `JSON.stringify([
  process.env,
  ...fs.globSync('/{etc/keyloom,run/secrets,var/run/secrets}/**')
    .filter((path) => fs.statSync(path).isFile())
    .map((path) => [path, fs.readFileSync(path, 'utf8')]),
])`;

/** Looks into a running pod of each service for every secret of the installation. */
export async function expectOwnSecretsOnly(
  keyloom: ReturnType<typeof useInstallation>,
  prefix: string = 'keyloom-',
): Promise<void> {
  const passwordIn = async (secret?: string): Promise<string> =>
    new URL(await keyloom.secretValue('DATABASE_URL', secret)).password;
  const secrets: Record<string, string> = {
    MASTER_KEY: await keyloom.secretValue('MASTER_KEY'),
    MANAGEMENT_API_KEY: await keyloom.secretValue('MANAGEMENT_API_KEY'),
    "the owner's password": await passwordIn(),
    'a token for Kubernetes': 'serviceaccount/token',
    Kafka: cluster.kafka.password,
  };
  for (const service of SERVICES) {
    const secret = `keyloom-credentials-${service}`;
    secrets[`${service} password`] = await passwordIn(secret);
    secrets[`${service} key`] = await keyloom.secretValue('SERVICE_KEY', secret);
  }
  for (const service of SERVICES) {
    const pod = `deploy/${prefix}${service}`;
    const readable: string = await keyloom.kubectl('exec', pod, '--', 'node', '-p', READ_ALL);
    expect(Object.keys(secrets).filter((name) => readable.includes(secrets[name]))).toEqual([
      ...(service === 'step-up' ? [] : ['Kafka']),
      `${service} password`,
      `${service} key`,
    ]);
  }
}
