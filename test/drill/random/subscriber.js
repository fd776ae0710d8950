import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

/** Takes webhooks and notices, and keeps what it has accepted. While it is down, its port is closed. */
export class Subscriber {
  types = ['user.passkey.registered', 'user.passkey.deleted', 'user.access.revoked'];
  accepted = new Set();
  notices = [];
  #server = createServer((request, response) =>
    json(request).then(
      ({ events = [], notice: kind, user_id: user, to, url }) => {
        if (kind) this.notices.push({ kind, user, to, url, at: performance.now() });
        for (const { id } of events) this.accepted.add(id);
        response.end();
      },
      () => response.destroy(),
    ),
  );

  constructor(port) {
    this.port = port;
    this.url = `http://127.0.0.1:${port}/hook`;
  }

  async start() {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
  }

  stop() {
    this.#server.close().closeAllConnections();
  }
}
