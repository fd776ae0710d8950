import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import pg from 'pg';
import { EmbeddedPostgres } from '#libs/local';
import { newFolder, query } from './launch.js';
import { eventually } from './waiting.ts';

const until = (url, condition, values) =>
  eventually(async () => {
    const [{ holds }] = await query(url, `SELECT ${condition} AS holds`, values);
    if (!holds) throw new Error(`not yet: ${condition}`);
  }, 60_000);

async function configure(url, name, value) {
  await query(url, `ALTER SYSTEM SET ${name} = '${value}'`);
  await query(url, 'SELECT pg_reload_conf()');
  await until(url, 'current_setting($1) = $2', [name, value]);
}

/**
 * A primary and a streaming replica behind one address, as a managed database has them. Like a DNS
 * name, `url` sends new connections to the primary, and leaves open ones where they are.
 */
export class ReplicatedPostgres {
  url;
  /** Each is an `EmbeddedPostgres`, with a `url` of its own. */
  primary;
  replica;
  formerPrimary;
  #folders = new Map();
  #sockets = new Set();
  #router = createServer({ noDelay: true }, (client) => this.#route(client));
  #isSynchronous;
  #backup;

  /** With `synchronous`, a commit is answered only once the replica has it. */
  static async start({ synchronous = false } = {}) {
    const servers = new ReplicatedPostgres();
    servers.#isSynchronous = synchronous;
    servers.primary = await servers.#startIn(newFolder());
    await configure(servers.primary.url, 'wal_keep_size', '1GB');
    await servers.addReplica();
    await once(servers.#router.listen(0, '127.0.0.1'), 'listening');
    const url = new URL(servers.primary.url);
    url.port = servers.#router.address().port;
    servers.url = url.href;
    return servers;
  }

  /** A planned switchover. The old primary stays up, read-only, with its connections open. */
  async switchOver() {
    await this.demote();
    await this.promote();
  }

  /** The first half: no server takes writes, and the replica has every commit. */
  async demote() {
    const { url } = this.primary;
    await configure(url, 'default_transaction_read_only', 'on');
    await until(url, 'NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_xid IS NOT NULL)');
    const [{ lsn }] = await query(url, 'SELECT pg_current_wal_flush_lsn() AS lsn');
    await until(this.replica.url, 'pg_last_wal_replay_lsn() >= $1', [lsn]);
  }

  /** The second half. Call `addReplica` before the next switchover. */
  async promote() {
    await query(this.replica.url, 'SELECT pg_promote(true, 60)');
    await until(this.replica.url, 'NOT pg_is_in_recovery()');
    [this.formerPrimary, this.primary, this.replica] = [this.primary, this.replica, undefined];
  }

  /** Retires the former primary, and makes a new replica from a base backup of the present one. */
  async addReplica() {
    if (this.formerPrimary) await this.#remove(this.formerPrimary);
    this.formerPrimary = undefined;
    const { url } = this.primary;
    this.replica = await this.#startStandby();
    await until(url, "EXISTS (SELECT FROM pg_stat_replication WHERE state = 'streaming')");
    if (!this.#isSynchronous) return;
    await configure(url, 'synchronous_standby_names', '*');
    await until(url, "EXISTS (SELECT FROM pg_stat_replication WHERE sync_state = 'sync')");
  }

  /** Keeps a copy of the primary's files as they are now. */
  async takeBackup() {
    this.#backup = await this.#startStandby();
    // A standby that is catching up cancels statements, so this one neither waits nor runs only once.
    const isPromoted = 'CASE WHEN pg_is_in_recovery() THEN NOT pg_promote(false) ELSE true END';
    await until(this.#backup.url, isPromoted);
  }

  /** The backup takes the primary's place, and all that was committed after it is gone. */
  async restoreBackup() {
    await this.#remove(this.primary);
    this.primary = this.#backup;
  }

  async stop() {
    this.#router.close();
    for (const socket of this.#sockets) socket.destroy();
    for (const server of [...this.#folders.keys()]) await this.#remove(server);
  }

  async #startStandby() {
    const folder = newFolder();
    const file = (name) => join(folder, 'postgres', name);
    const { url } = this.primary;
    writeFileSync(file('backup_label'), await this.#copyPrimaryTo(folder));
    rmSync(file('postmaster.pid'));
    writeFileSync(file('standby.signal'), '');
    writeFileSync(file('postgresql.auto.conf'), `wal_keep_size = 1GB\nprimary_conninfo = '${url}'`);
    const { uid, gid } = statSync(file('PG_VERSION'));
    execFileSync('chown', ['-R', `${uid}:${gid}`, file('')]);
    return this.#startIn(folder);
  }

  /** The embedded server has no `pg_basebackup`. Returns the backup's label. */
  async #copyPrimaryTo(folder) {
    const session = new pg.Client(this.primary.url);
    await session.connect();
    try {
      await session.query("SELECT pg_backup_start('replica', true)");
      // A file may vanish during the copy. Recovery makes up for that.
      const source = `${this.#folders.get(this.primary)}/.`;
      await new Promise((resolve) => execFile('cp', ['-a', source, folder], resolve));
      return (await session.query('SELECT labelfile FROM pg_backup_stop(false)')).rows[0].labelfile;
    } finally {
      await session.end();
    }
  }

  async #startIn(folder) {
    const server = new EmbeddedPostgres(folder);
    this.#folders.set(server, folder);
    await server.start();
    return server;
  }

  async #remove(server) {
    await server.stop();
    rmSync(this.#folders.get(server), { recursive: true });
    this.#folders.delete(server);
  }

  #route(client) {
    const port = Number(new URL(this.primary.url).port);
    const server = connect({ host: '127.0.0.1', port, noDelay: true });
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      this.#sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => this.#sockets.delete(from));
      from.pipe(to);
    }
  }
}
