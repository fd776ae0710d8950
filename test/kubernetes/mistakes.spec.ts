import { beforeAll, expect, test } from '@jest/globals';
import { query } from '#test/launch';
import { useInstallation } from './support/installation.js';

const keyloom = useInstallation();

beforeAll(() => keyloom.createNamespace());

/** Installs, and expects a failure that leaves no Job trying. Returns what Helm printed. */
async function failedInstall(values) {
  keyloom.setValues(values);
  const { status, output } = await keyloom.tryToFollow('Helm', 1);
  expect(status).toBe(1);
  expect(output).not.toContain('context deadline exceeded');
  const { items } = await keyloom.get('jobs');
  expect(items.filter((job) => job.status.active || !job.status.conditions)).toEqual([]);
  await keyloom.follow('Uninstall');
  expect((await keyloom.get('jobs,pods,roles,rolebindings')).items).toEqual([]);
  return output;
}

test('a missing Secret is named', async () => {
  expect(await failedInstall({ existingSecret: 'typo' })).toContain(
    `The Secret typo is not in the namespace ${keyloom.namespace}, or has no key MASTER_KEY.`,
  );
});

test('a wrong database password is named, and not shown', async () => {
  await keyloom.changeSecret({ DATABASE_URL: keyloom.databaseUrl.replace(/:\w+@/, ':hunter2@') });
  const output = await failedInstall();
  expect(output).toMatch(/DATABASE_URL.*password/);
  expect(output).not.toContain('hunter2');
  await keyloom.changeSecret({ DATABASE_URL: keyloom.databaseUrl });
});

test('an owner that may not make roles is told so, and how to do without', async () => {
  await query(keyloom.ownerUrl, `ALTER ROLE ${keyloom.role} NOCREATEROLE`);
  expect(await failedInstall()).toMatch(/CREATEROLE[^]*separateRoles=false/);
  keyloom.setValues({ separateRoles: false });
  expect(await keyloom.follow('Helm', 1)).toContain('Every service is ready.');
  await keyloom.follow('Uninstall');
});

test('a setting in the Secret that no service would get is named', async () => {
  await keyloom.changeSecret({ RATE_LIMITS: 'on' });
  keyloom.setValues();
  await expect(keyloom.follow('Helm', 1)).rejects.toThrow('has the setting RATE_LIMITS');
});

test('a wrong Kafka password is named before anything is installed', async () => {
  await keyloom.changeSecret({ KAFKA_SASL_PASSWORD: 'hunter2' });
  keyloom.setValues();
  const { status, output } = await keyloom.tryToFollow('Check before an upgrade');
  expect(status).toBe(1);
  const failures = output
    .split('\n')
    .filter((line) => line.startsWith('FAIL'))
    .join('\n');
  expect(failures).toContain('KAFKA_SASL_PASSWORD');
  expect(failures).not.toMatch(/hunter2|KAFKA_SASL_MECHANISM/);
});
