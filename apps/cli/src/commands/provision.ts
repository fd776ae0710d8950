import { type ProcessContext, StartupError } from '#libs/runtime';
import type { ServiceName } from '../../../standalone/src/index.js';
import { EnvFiles } from '../provision/env-files.js';
import { KubernetesSecrets } from '../provision/kubernetes-secrets.js';
import { provision } from '../provision/provision.js';
import { openWholeDatabase } from './operator.js';

export interface ProvisionCommandOptions {
  to?: string;
  toSecrets?: string;
  yes?: boolean;
  replace?: ServiceName[];
}

/** `keyloom provision`. */
export async function provisionServices(
  { cleanup }: ProcessContext,
  { to, toSecrets, yes = false, replace }: ProvisionCommandOptions,
): Promise<void> {
  const store = toSecrets ? new KubernetesSecrets(toSecrets) : to && new EnvFiles(to);
  if (!store) throw new StartupError('say where the credentials go, with --to or --to-secrets');
  const place = toSecrets ? `the Secrets ${toSecrets}-*` : to;
  const context = await openWholeDatabase([], cleanup);
  const renewed = await provision(context, store, { isConfirmed: yes, replace });
  console.log(
    renewed.length > 0
      ? `Wrote new credentials for ${renewed.join(', ')} to ${place}. Start each of them with its own, and no other secret of Keyloom's.`
      : `The database matches the credentials in ${place}.`,
  );
}
