import type { ProcessContext } from '#libs/runtime';
import { loadServices, type ServiceName } from '../../../standalone/src/index.js';
import { EnvFiles } from '../provision/env-files.js';
import { provision } from '../provision/provision.js';
import { openServices } from './operator.js';

export interface ProvisionCommandOptions {
  to: string;
  yes?: boolean;
  replace?: ServiceName[];
}

/** `keyloom provision`. */
export async function provisionServices(
  { cleanup }: ProcessContext,
  { to, yes = false, replace }: ProvisionCommandOptions,
): Promise<void> {
  const context = await openServices(await loadServices(), cleanup);
  const renewed = await provision(context, new EnvFiles(to), { isConfirmed: yes, replace });
  console.log(
    renewed.length > 0
      ? `Wrote new credentials for ${renewed.join(', ')} to ${to}. Start each of them with its own file, and no other secret of Keyloom's.`
      : `The database matches the credentials in ${to}.`,
  );
}
