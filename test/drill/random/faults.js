import { setTimeout as sleep } from 'node:timers/promises';
import { waitUntil } from '#libs/local';
import { archiveFilesIn } from '../../support/archive-files.js';
import { newSecrets, runKeyloom, spawnKeyloom } from '../../support/launch.js';
import { diceFor } from './dice.js';
import { REPLICAS } from './plan.js';

const RECOVERY_MS = 180_000;

/** These test this release's commands and failover. The upgrade also rolls out the new master key. */
export const AFTER_UPGRADE = ['switchover', 'master key rotation', 'compaction', 'archive'];

/** What each kind of fault does. It resolves when the fault is over. */
export function faultsOn({ stage, client, subscriber, seed, signal }) {
  const lasting = (ms) => sleep(ms, undefined, { signal }).catch(() => {});
  const masterKeys = {
    MASTER_KEY: newSecrets().MASTER_KEY,
    MASTER_KEY_SECONDARY: stage.env.MASTER_KEY,
  };

  async function until(what, condition) {
    if (await waitUntil(async () => signal.aborted || condition(), RECOVERY_MS)) return;
    throw new Error(`${what} did not happen within ${RECOVERY_MS / 1000} s`);
  }

  const recovery = (name) => until(`the recovery of ${name}`, stage.parts.get(name).isReady);

  /** Another fault may have killed it a moment ago. */
  async function running(name) {
    const part = stage.parts.get(name);
    await until(`the restart of ${name}`, () => !part.process.hasExited);
    return part.process;
  }

  async function send(child, name) {
    const pid = await child.pid;
    try {
      if (!child.hasExited) process.kill(pid, name);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }

  async function impair(fault) {
    const repairs = stage.linksTo(fault.target).map((link) => link.impair(fault));
    await lasting(fault.ms);
    for (const repair of repairs) repair();
  }

  // An operator would not promote a replica in the middle of a crash recovery.
  let databaseWork = Promise.resolve();
  const inTurn = (work) => (databaseWork = databaseWork.then(work));

  const operatorEnv = () => ({
    ...stage.env,
    ...masterKeys,
    DATABASE_URL: stage.databases.primary.url,
  });

  /** Another fault may cut a command short, and an operator would then run it again. */
  async function complete(args, isDone = () => true) {
    let last;
    await until(`keyloom ${args[0]}`, async () => {
      last = await runKeyloom(args, operatorEnv());
      return last.status === 0 && isDone();
    }).catch((error) => Promise.reject(new Error(`${error.message}: ${last.stderr}`)));
  }

  return {
    'black hole': impair,
    'slow link': impair,

    async kill({ target }) {
      const child = await running(target);
      await send(child, 'SIGKILL');
      await child.exited;
      await recovery(target);
    },

    async pause({ target, ms }) {
      const child = await running(target);
      await send(child, 'SIGSTOP');
      await lasting(ms);
      await send(child, 'SIGCONT');
    },

    /** An immediate shutdown writes no checkpoint, so the next start recovers from the WAL. */
    'database crash': () =>
      inTurn(async () => {
        const { primary } = stage.databases;
        await send(primary.server, 'SIGQUIT');
        await primary.server.exited;
        await primary.start();
      }),

    switchover: () =>
      inTurn(async () => {
        await stage.databases.switchOver();
        const { port } = new URL(stage.databases.primary.url);
        for (const link of stage.linksTo('postgres')) link.targetPort = Number(port);
      }),

    /** In two waves, with both releases serving for `ms` between them. */
    async upgrade({ ms }) {
      const order = diceFor(seed, 'upgrade').shuffle(REPLICAS);
      const replace = async (name) => {
        stage.deploy(name, masterKeys);
        await stage.parts.get(name).process.stop();
        await recovery(name);
      };
      await Promise.all(order.splice(0, order.length / 2).map(replace));
      await lasting(ms);
      await Promise.all(order.map(replace));
    },

    /** Whatever restarts afterwards has only the new key. */
    async 'master key rotation'() {
      const { status, stderr } = await inTurn(() =>
        runKeyloom(['rotate-master-key'], operatorEnv()),
      );
      if (status !== 0) throw new Error(`rotate-master-key failed: ${stderr}`);
      for (const name of REPLICAS) stage.deploy(name, { MASTER_KEY_SECONDARY: '' });
    },

    compaction: () => complete(['compact', '--yes']),

    /** The first run is killed at about the moment when it drops its first file's events. */
    async archive() {
      const args = ['archive', '--older-than', '0s', '--to', stage.archiveFolder];
      const countFiles = () => archiveFilesIn(stage.archiveFolder).length;
      const before = countFiles();
      const { child } = spawnKeyloom(args, operatorEnv());
      await waitUntil(
        async () => signal.aborted || child.hasExited || countFiles() > before,
        RECOVERY_MS,
      );
      await send(child, 'SIGKILL');
      await child.exited;
      await complete(args, () => countFiles() > 0);
    },

    'key rotation': ({ target }) =>
      until(`the rotation of the ${target} key`, () =>
        target === 'management' ? client.rotateManagementKey() : client.rotateSigningKey(target),
      ),

    async 'subscriber outage'({ ms }) {
      subscriber.stop();
      await lasting(ms);
      await subscriber.start();
    },
  };
}
