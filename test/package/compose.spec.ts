import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { createDatabase, newFolder, newSecrets, query, runKeyloom } from '#test/launch';
import { SERVICES } from '#test/manifests';

const { services } = parse(readFileSync('docker-compose.yml', 'utf8'), { merge: true });

const handedTo = (folder: string, service: string): NodeJS.Dict<string> =>
  parseEnv(readFileSync(join(folder, service, 'env'), 'utf8'));

/** Runs the one-shot service's command, with `folder` in place of its volumes. */
async function prepare(folder: string, env: NodeJS.Dict<string>): Promise<void> {
  const run = await runKeyloom([services.migrate.command[0], folder], env);
  expect(run).toMatchObject({ status: 0, stderr: '' });
}

async function databaseOfEarlierRelease(secrets: NodeJS.Dict<string>): Promise<string> {
  const DATABASE_URL = await createDatabase();
  await runKeyloom(['console', 'list'], { ...secrets, DATABASE_URL });
  // What the migration leaves in a database that had a root key before it.
  expect(
    await query(DATABASE_URL, 'UPDATE keys.root_keys SET may_have_0_2_0 = true RETURNING 1'),
  ).toHaveLength(1);
  return DATABASE_URL;
}

test("a service of the Compose file has no secret of the owner's, and no other service's volume", () => {
  for (const name of SERVICES) {
    const { environment, volumes } = services[name];
    expect(JSON.stringify(environment)).not.toMatch(/MASTER_KEY|MANAGEMENT_API_KEY|POSTGRES_/);
    expect(environment.KEYLOOM_ENV_FILE).toBe(`/credentials/${name}/env`);
    expect(volumes).toEqual([`${name}-credentials:/credentials/${name}:ro`]);
    expect(services.migrate.volumes).toContain(`${name}-credentials:/credentials/${name}`);
  }
});

test('a new database gets separate roles, which the next start keeps or refuses to do without', async () => {
  const [folder, env] = [newFolder(), { ...newSecrets(), DATABASE_URL: await createDatabase() }];
  const handedOut = (): NodeJS.Dict<string>[] => SERVICES.map((name) => handedTo(folder, name));
  await prepare(folder, env);
  const first = handedOut();
  for (const each of first) expect(Object.keys(each)).toEqual(['DATABASE_URL', 'SERVICE_KEY']);
  expect(new Set(first.map(({ SERVICE_KEY }) => SERVICE_KEY)).size).toBe(SERVICES.length);
  await prepare(folder, env);
  expect(handedOut()).toEqual(first);

  rmSync(join(folder, 'owner'), { recursive: true });
  await expect(prepare(folder, env)).rejects.toThrow(/--replace/);
  expect(handedOut()).toEqual(first);
});

test("an earlier release's database stays shared until SEPARATE_ROLES says otherwise", async () => {
  const folder = newFolder();
  const MANAGEMENT_API_KEY = `${crypto.randomUUID()}#"'\\n$x`;
  const secrets = { ...newSecrets(), MANAGEMENT_API_KEY };
  const env = { ...secrets, DATABASE_URL: await databaseOfEarlierRelease(secrets) };
  const doctorOfWebhooks = async (): Promise<string> =>
    (await runKeyloom(['doctor'], { KEYLOOM_ENV_FILE: join(folder, 'webhooks/env') })).stdout;

  await prepare(folder, env);
  expect({ ...handedTo(folder, 'webhooks') }).toEqual(env);
  expect(await doctorOfWebhooks()).toMatch(/roles: shared[^]*OK +root key/);

  await prepare(folder, { ...env, SEPARATE_ROLES: 'true' });
  expect(Object.keys(handedTo(folder, 'webhooks'))).toEqual(['DATABASE_URL', 'SERVICE_KEY']);
  expect(await doctorOfWebhooks()).toMatch(/roles: separate[^]*opens the keys of webhooks/);

  // The services keep their credentials when a backup from before the separation is restored.
  const { SERVICE_KEY } = handedTo(folder, 'webhooks');
  await prepare(folder, { ...env, DATABASE_URL: await databaseOfEarlierRelease(secrets) });
  expect(handedTo(folder, 'webhooks').SERVICE_KEY).toBe(SERVICE_KEY);
  expect(await doctorOfWebhooks()).toMatch(/roles: separate[^]*opens the keys of webhooks/);
});

test.each([
  [['prepare-compose', '.'], { SEPARATE_ROLES: 'yes' }, /SEPARATE_ROLES must be one of/],
  [['doctor'], { KEYLOOM_ENV_FILE: '/no/such/file' }, /cannot read KEYLOOM_ENV_FILE: ENOENT/],
  [['provision'], {}, /with --to or --to-secrets/],
  [['provision', '--to-secrets', 'keyloom'], {}, /works only in a pod/],
  [['provision', '--to-secrets', '../pods'], {}, /must be lower-case letters/],
])('keyloom %j with %j names its mistake', async (args, env, cause) => {
  expect(await runKeyloom(args, env)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(cause),
  });
});
