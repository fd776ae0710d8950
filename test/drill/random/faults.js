import { setTimeout as sleep } from 'node:timers/promises';
import { waitUntil } from '#libs/local';
import { archiveFilesIn } from '../../support/archive-files.js';
import { newSecrets, runKeyloom, spawnKeyloom } from '../../support/launch.js';
import { diceFor } from './dice.js';
import { NEW_REPLICA, RELEASED_REPLICAS, REPLICAS } from './plan.js';
import { restore } from './restore.js';

const RECOVERY_MS = 180_000;

/** Runs each piece of work when the one before it is over. */
function newQueue() {
  let last = Promise.resolve();
  return (work) => (last = last.then(work));
}

/** What each kind of fault does. It resolves when the fault is over, and leaves `notes` for the checker. */
export function faultsOn({ stage, client, load, subscriber, notes, seed, signal }) {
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
  const inTurn = newQueue();
  // Nor would they restore in the middle of any of these.
  const [archiving, rootKeyWork, managementKeyWork] = [newQueue(), newQueue(), newQueue()];
  const alone = (work) => archiving(() => rootKeyWork(() => managementKeyWork(() => inTurn(work))));
  const killPoints = diceFor(seed, 'root key rotation');
  let journeysAtBackup;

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

  /** In two waves, with the old and the new serving side by side for `ms` between them. */
  async function rollOut(name, replicas, ms, change) {
    const order = diceFor(seed, name).shuffle(replicas);
    const replace = async (replica) => {
      change(replica);
      await stage.parts.get(replica).process.stop();
      await recovery(replica);
    };
    await Promise.all(order.splice(0, order.length / 2).map(replace));
    await lasting(ms);
    await Promise.all(order.map(replace));
  }

  async function killWhen(args, condition) {
    const { child, output } = spawnKeyloom(args, operatorEnv());
    await waitUntil(
      async () => signal.aborted || child.hasExited || condition(output),
      RECOVERY_MS,
    );
    await send(child, 'SIGKILL');
    await child.exited;
  }

  const rotateManagementKey = () =>
    until('the rotation of the management key', () => client.rotateManagementKey());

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
        stage.followPrimary();
      }),

    /** Notices are switched on once the last release has gone, as the manual says. */
    async upgrade({ ms }) {
      stage.deploy(NEW_REPLICA, masterKeys);
      await Promise.all([
        until(`the start of ${NEW_REPLICA}`, () => stage.tryStart(NEW_REPLICA)),
        rollOut('upgrade', RELEASED_REPLICAS, ms, (name) => stage.deploy(name, masterKeys)),
      ]);
      notes.noticesOn = { sent: performance.now() };
      await until('the set-up of notices', () => client.switchOnNotices(subscriber));
      notes.noticesOn.ended = performance.now();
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
    archive: () =>
      archiving(async () => {
        const args = ['archive', '--older-than', '0s', '--to', stage.archiveFolder];
        const countFiles = () => archiveFilesIn(stage.archiveFolder).length;
        const before = countFiles();
        await killWhen(args, () => countFiles() > before);
        await complete(args, () => countFiles() > 0);
      }),

    async separation({ ms }) {
      await complete(['provision', '--to', stage.credentialsFolder, '--yes']);
      await rollOut('separation', REPLICAS, ms, (name) => stage.separate(name));
    },

    /** The first run is killed as it announces one of its four steps. */
    'root key rotation': () =>
      rootKeyWork(async () => {
        const [sent, steps] = [performance.now(), killPoints.between(1, 4)];
        await killWhen(['rotate-root-key'], (output) => output.length >= steps);
        await complete(['rotate-root-key']);
        notes.replacements.push({ sent, ended: performance.now() });
      }),

    /** The management key that the backup holds is then revoked. */
    async backup() {
      notes.backedUp = performance.now();
      await inTurn(() => stage.databases.takeBackup());
      journeysAtBackup = load.journeys;
      await managementKeyWork(rotateManagementKey);
    },

    async restore() {
      // By then, users who are in the backup have lost their passkeys.
      await until('the end of the journeys', () => load.journeys > journeysAtBackup + load.clients);
      await alone(async () => {
        await restore({ stage, client, notes, until, complete, operatorEnv });
        await rotateManagementKey();
        await client.tryRevokedKeys();
      });
    },

    'key rotation': ({ target }) =>
      target === 'management'
        ? managementKeyWork(rotateManagementKey)
        : until(`the rotation of the ${target} key`, () => client.rotateSigningKey(target)),

    async 'subscriber outage'({ ms }) {
      subscriber.stop();
      await lasting(ms);
      await subscriber.start();
    },
  };
}
