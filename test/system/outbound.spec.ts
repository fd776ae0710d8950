import { once } from 'node:events';
import { createServer } from 'node:https';
import { afterAll, expect, test } from '@jest/globals';
import { OutboundClient } from '#libs/outbound';
import { issueLoopbackCertificate } from '#test/certificates';
import { HANG, startReceiver } from '#test/receiver';
import { eventually } from '#test/waiting';

const clients = [];
function get(url, { allow = ['127.0.0.1/32'], deadlineMs = 20_000, maxBytes } = {}) {
  clients.push(new OutboundClient({ env: { OUTBOUND_ALLOW: allow } }));
  return clients.at(-1).send({ method: 'GET', url, deadlineMs, maxBytes });
}
afterAll(() => Promise.all(clients.map((client) => client.onApplicationShutdown())));

test('loopback is reached only when it is listed, by address or by name', async () => {
  const { url, requests } = await startReceiver();
  const byName = url.replace('127.0.0.1', 'localhost');
  for (const each of [url, byName, url.replace('http', 'https')]) {
    await expect(get(each, { allow: [] })).rejects.toThrow('OUTBOUND_ALLOW');
  }
  // The URL passes here, since localhost may be ::1. The connection must not go to 127.0.0.1.
  await expect(get(byName, { allow: ['::1/128'] })).rejects.toThrow();
  expect(requests).toEqual([]);
  expect([(await get(url)).status, (await get(byName)).status]).toEqual([200, 200]);
});

test('a redirect is not followed', async () => {
  const target = await startReceiver();
  const { url } = await startReceiver(() => ({ status: 307, headers: { location: target.url } }));
  expect(await get(url)).toMatchObject({ status: 307, isSuccess: false });
  expect(target.requests).toEqual([]);
});

test('the deadline covers silence, and a body that never ends', async () => {
  const silent = await startReceiver(() => HANG);
  const endless = await startReceiver((_request, response) => response.write('{') && HANG);
  for (const { url } of [silent, endless]) {
    await expect(get(url, { deadlineMs: 200 })).rejects.toThrow('no answer within 200 ms');
  }
});

test('the deadline also closes the connection of an endless body that nobody reads', async () => {
  let isClosed = false;
  const { url } = await startReceiver((_request, response) => {
    response.on('close', () => (isClosed = true)).write('{');
    return HANG;
  });
  expect(await get(url, { deadlineMs: 2000, maxBytes: 0 })).toMatchObject({ status: 200 });
  await eventually(() => expect(isClosed).toBe(true));
});

test('an answer over the cap is refused', async () => {
  const { url } = await startReceiver(() => ({ body: 'x'.repeat(70_000) }));
  await expect(get(url)).rejects.toThrow('over 65536 bytes');
});

test('an untrusted certificate is refused', async () => {
  const { key, cert } = await issueLoopbackCertificate();
  const server = createServer({ key, cert }, (_request, response) => response.end()).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  await expect(get(`https://127.0.0.1:${server.address().port}`)).rejects.toThrow('SELF_SIGNED');
  server.close();
});
