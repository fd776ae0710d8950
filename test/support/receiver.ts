import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { isIPv6 } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, expect } from '@jest/globals';
import { ok } from './http.js';
import { eventually } from './waiting.js';

const open = new Set();
afterAll(() => open.forEach((server) => server.close().closeAllConnections()));

function parseBody(raw, headers) {
  const isForm = headers['content-type'] === 'application/x-www-form-urlencoded';
  return isForm ? Object.fromEntries(new URLSearchParams(raw)) : raw && JSON.parse(raw);
}

export const HANG = new Promise(() => {});

/** A real server, by default on loopback. `respond` answers `{ status, headers, body }`, or nothing for a 200. */
export async function startReceiver(respond = () => {}, tls = undefined, host = '127.0.0.1') {
  const receiver = { requests: [], respond };
  // Ports are reused, and an earlier test's app may still be retrying a delivery to this one.
  const path = `/hook-${randomBytes(4).toString('hex')}`;
  const server = tls ? createTlsServer(tls) : createServer();
  server.on('request', async (incoming, response) => {
    const raw = await text(incoming).catch(() => '');
    const { method, headers } = incoming;
    const url = new URL(incoming.url, 'http://receiver');
    if (url.pathname.startsWith('/hook-') && !url.pathname.startsWith(path)) {
      return void response.writeHead(404).end();
    }
    const request = { method, headers, url, raw, body: parseBody(raw, headers), at: Date.now() };
    receiver.requests.push(request);
    const {
      status = 200,
      headers: extra,
      body = {},
    } = (await receiver.respond(request, response)) ?? {};
    response
      .writeHead(status, extra)
      .end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
  open.add(server.listen(0, host));
  await once(server, 'listening');
  return Object.assign(receiver, {
    url: `${tls ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${server.address().port}${path}`,
    events: () => receiver.requests.flatMap(({ body }) => body.events ?? []),
    /** Waits for exactly this many events. */
    received: (count) =>
      eventually(() => {
        expect(receiver.events()).toHaveLength(count);
        return receiver.events();
      }),
  });
}

export async function subscribe(app, events, respond) {
  const receiver = await startReceiver(respond);
  const { webhook } = await ok(
    app.manage('POST', 'config/webhooks', { url: receiver.url, events }),
  );
  const manage = (method, path = '', body) =>
    app.manage(method, `webhooks/${webhook.id}${path}`, body);
  const deliveries = async (query = '') =>
    (await ok(manage('GET', `/deliveries${query}`))).deliveries;
  const settledAs = (statuses) =>
    eventually(async () => {
      const all = await deliveries();
      expect(all.map(({ status }) => status)).toEqual(statuses);
      expect(all.map(({ history }) => history.length)).toEqual(
        all.map(({ attempts }) => attempts || 1),
      );
      return all;
    });
  return Object.assign(receiver, { webhook, manage, deliveries, settledAs });
}
