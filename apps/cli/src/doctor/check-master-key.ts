import { RootKey } from '#libs/keys';
import { StartupError } from '#libs/runtime';
import { messageOf } from '#libs/telemetry';
import { connectGently } from './check-database.js';
import { fail, type Finding, type Installation, ok, warn } from './finding.js';

const SUBJECT = 'root key';

export async function* checkMasterKey(installation: Installation): AsyncGenerator<Finding> {
  const { env, databaseUrl, cleanup } = installation;
  if (env.SERVICE_KEY || !databaseUrl) return;
  try {
    const root = await RootKey.find(connectGently(databaseUrl, cleanup));
    if (env.MASTER_KEY) yield judgeKeys(root, env.MASTER_KEY, env.MASTER_KEY_SECONDARY);
    if (root) yield* judgeRotation(root);
  } catch (error) {
    if (!env.MASTER_KEY) return;
    yield error instanceof StartupError
      ? fail(SUBJECT, `${error.message}; set the original key`)
      : warn(SUBJECT, `not checked, since the database cannot be used: ${messageOf(error)}`);
  }
}

function judgeKeys(root: RootKey | undefined, key: string, secondary?: string): Finding {
  if (!root) return ok(SUBJECT, 'none yet; the first start makes it');
  root.open(secondary ? [key, secondary] : [key]);
  if (!root.isUnder(key)) {
    return warn(
      SUBJECT,
      'only MASTER_KEY_SECONDARY opens it; keep that key until `keyloom rotate-master-key` has run',
    );
  }
  if (!secondary) return ok(SUBJECT, 'MASTER_KEY opens it');
  return ok(
    SUBJECT,
    'MASTER_KEY opens it alone, so MASTER_KEY_SECONDARY may go, provided that this process started after the keys were last changed',
  );
}

function* judgeRotation({ state, sharedGeneration }: RootKey): Generator<Finding> {
  if (state.settled < state.newest) {
    yield fail(
      'root key rotation',
      'one is running or was cut short; if none is running, run `keyloom rotate-root-key` again',
    );
  } else if (state.active <= sharedGeneration) {
    yield warn(
      'root key rotation',
      'every service held this root key before the separation; run `keyloom rotate-root-key` once none has MASTER_KEY',
    );
  }
}
