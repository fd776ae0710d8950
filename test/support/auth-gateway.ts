import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { answersOk, TetheredProcess } from '#libs/local';
import { freePort, newFolder } from './launch.js';
import { findTool } from './system-tools.js';
import { eventually } from './waiting.js';

/** A fenced block of the gateway page, so that the tests run what the page shows. */
export function gatewaySnippet(language) {
  return readFileSync('docs/guides/gateway.md', 'utf8')
    .split(`\`\`\`${language}\n`)[1]
    .split('```')[0];
}

/** Real nginx in front of a backend: `/api/` needs a session, and `/api/payments` the scope. */
export async function startAuthGateway(app, backendUrl, scope = 'payment:write') {
  const [folder, port] = [newFolder(), await freePort()];
  const routes = gatewaySnippet('nginx')
    .replace('/apps/shop/', `/apps/${app.id}/`)
    .replace('payment:write', scope);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off;
      ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
      upstream keyloom { server 127.0.0.1:${new URL(app.target.url).port}; }
      upstream backend { server 127.0.0.1:${new URL(backendUrl).port}; }
      server {
        listen 127.0.0.1:${port};
        location = /nginx-ready { return 200; }
        ${routes}
      }
    }`,
  );
  const nginx = new TetheredProcess({
    command: [findTool('nginx'), '-p', folder, '-c', 'nginx.conf', '-e', 'stderr'],
    stopSignal: 'TERM',
  });
  await eventually(async () => {
    if (await answersOk(`http://127.0.0.1:${port}/nginx-ready`)) return;
    throw new Error(`nginx did not start: ${nginx.lastLines.join('\n')}`);
  });
  return { url: `http://localhost:${port}`, stop: () => nginx.stop() };
}
