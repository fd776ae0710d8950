import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { createRequire } from 'node:module';
import { buildSync } from 'esbuild';
import { issueLoopbackCertificate } from './certificates.js';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, close: () => server.close().closeAllConnections() };
}

/** A page on `http://localhost` with Prelude's web client, unmodified, as `window.sdk`. */
export function servePage() {
  const stdin = {
    contents: "import * as sdk from '@prelude.so/js-sdk/session'; window.sdk = sdk;",
    resolveDir: '.',
  };
  const scripts = {
    '/client.js': buildSync({ stdin, bundle: true, format: 'esm', write: false }).outputFiles[0]
      .text,
    '/core-worker.js': readFileSync(
      createRequire(import.meta.url).resolve('@prelude.so/js-sdk/core-worker'),
    ),
  };
  const page =
    '<!doctype html><input autocomplete="username webauthn"><script type="module" src="/client.js"></script>';
  return listen(
    http.createServer(({ url }, response) => {
      response.setHeader('content-type', scripts[url] ? 'text/javascript' : 'text/html');
      response.end(scripts[url] ?? page);
    }),
  );
}

/** That client speaks only HTTPS. `upstream` answers the URL of the Keyloom behind this front. */
export async function serveTlsFront(upstream) {
  const { key, cert } = await issueLoopbackCertificate();
  return listen(
    https.createServer({ key, cert }, (request, response) => {
      const { method, headers, url } = request;
      const forwarded = http.request(upstream() + url, { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      request.pipe(forwarded.on('error', () => response.destroy()));
    }),
  );
}
