import { expect, test } from '@jest/globals';
import { send } from '#test/http';
import { TestApp } from '#test/test-app';
import { defaultTarget } from '#test/target';

test.each(['/metrics', '/ready/config', '/errors/unavailable'])(
  '%s is not exposed',
  async (path) => {
    expect(await send('GET', defaultTarget().url + path)).toBeRefused(404, 'not_found');
  },
);

test('oversized headers get a JSON answer', async () => {
  const answer = await send('GET', `${defaultTarget().url}/healthz`, {
    headers: { big: 'x'.repeat(70_000) },
  });
  expect(answer).toBeRefused(413, 'payload_too_large', /headers/);
});

test("a client's own X-Forwarded-For is not believed", async () => {
  const app = await TestApp.create();
  await app.configure('claims', { mapping: { ip: { $input: 'ip' } } });
  const token = await app.loginToken(await app.createUser());
  expect((await app.finalize(token, { 'x-forwarded-for': '192.0.2.1' })).claims.ip).toBe(
    '127.0.0.1',
  );
});
