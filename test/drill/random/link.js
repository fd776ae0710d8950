import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP proxy between two ports on loopback, which can be made slow or silent. */
export class Link {
  #impairments = new Set();
  #connections = new Set();
  #server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => this.#accept(client));

  /** `port` is where it listens. New connections go to `targetPort`, which may be changed. */
  static async open(port, targetPort) {
    const link = Object.assign(new Link(), { port, targetPort });
    await once(link.#server.listen(port, '127.0.0.1'), 'listening');
    return link;
  }

  /**
   * Delays all bytes by `latencyMs`, or without it holds them, until the returned function is
   * called. Then they arrive late, as TCP would resend them, or with `resets` never.
   */
  impair({ latencyMs, onlyReplies = false, resets = false }) {
    const impairment = { latencyMs, onlyReplies };
    this.#impairments.add(impairment);
    return () => {
      this.#impairments.delete(impairment);
      for (const connection of this.#connections) connection[resets ? 'cut' : 'flush']();
    };
  }

  close() {
    this.#server.close();
    for (const connection of this.#connections) connection.cut();
  }

  #accept(client) {
    const to = { host: '127.0.0.1', port: this.targetPort };
    const server = connect({ ...to, noDelay: true, allowHalfOpen: true });
    const flushes = [this.#forward(client, server, false), this.#forward(server, client, true)];
    const sockets = [client, server];
    const connection = {
      flush: () => flushes.forEach((flush) => flush()),
      cut: () => sockets.forEach((socket) => socket.destroy()),
    };
    this.#connections.add(connection);
    for (const socket of sockets) {
      socket.on('close', () => {
        if (sockets.every(({ closed }) => closed)) this.#connections.delete(connection);
      });
    }
  }

  /** The end of a connection queues behind its bytes, so a black hole hides that too. */
  #forward(from, to, isReply) {
    const queue = [];
    let timer;
    const holds = ({ latencyMs, onlyReplies }) => !latencyMs && (isReply || !onlyReplies);
    const flush = () => {
      clearTimeout(timer);
      if (this.#impairments.values().some(holds)) return;
      while (queue[0]?.due <= performance.now()) queue.shift().deliver();
      if (queue.length > 0)
        timer = setTimeout(flush, Math.max(queue[0].due - performance.now(), 0));
    };
    const pass = (deliver) => {
      if (this.#impairments.size === 0 && queue.length === 0) return deliver();
      const latency = this.#impairments.values().reduce((sum, it) => sum + (it.latencyMs ?? 0), 0);
      queue.push({ due: performance.now() + latency, deliver });
      flush();
    };
    from.on('data', (bytes) => pass(() => to.writable && to.write(bytes)));
    from.on('end', () => pass(() => to.end()));
    from.on('error', () => pass(() => to.destroy()));
    return flush;
  }
}
