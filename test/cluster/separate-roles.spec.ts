import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { query } from '#test/launch';
import { SERVICES } from '#test/separated';
import { defaultTarget } from '#test/target';

const read = (pid, name) => {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
};

test("start:cluster runs each service with its own role, and none of the owner's secrets", async () => {
  const { env } = defaultTarget();
  const roles = await query(env.DATABASE_URL, 'SELECT service, role FROM keys.services');
  expect(roles).toHaveLength(SERVICES.length);
  const environments = readdirSync('/proc').map((pid) => read(pid, 'environ'));
  for (const { role } of roles) {
    const own = environments.filter((text) => text.includes(`//${role}:`));
    expect(own.length).toBeGreaterThan(0);
    for (const secret of [
      env.MASTER_KEY,
      env.MANAGEMENT_API_KEY,
      new URL(env.DATABASE_URL).password,
    ]) {
      expect(own.some((text) => text.includes(secret))).toBe(false);
    }
  }
});
