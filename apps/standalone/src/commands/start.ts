import { startPostgres, withKeptSecrets } from '#libs/local';
import { type ProcessContext, startServices } from '#libs/platform';
import { readEnvironment, requireFreePort, Settings, StartupError } from '#libs/process';
import { DemoBackend } from '../playground/demo-backend.js';
import { isPlaygroundOn, playgroundService } from '../playground/playground.module.js';
import { SERVICES } from '../services.js';
import { printWelcome, stopWithNpm } from './foreground.js';

/** Every service in this one process. */
export async function start({
  cleanup,
  stopRequested,
  requestStop,
}: ProcessContext): Promise<void> {
  stopWithNpm(requestStop);
  const given = readEnvironment();
  const env = withKeptSecrets(given);
  await requireFreePort('PORT', env.HOST, env.PORT);
  const postgres = env.DATABASE_URL ? undefined : await startPostgres(env, cleanup);
  const settings = new Settings({ ...env, DATABASE_URL: env.DATABASE_URL ?? postgres?.url });

  const hasPlayground = isPlaygroundOn(env);
  const services = hasPlayground ? [...SERVICES, playgroundService] : SERVICES;
  const app = await startServices(services, settings, cleanup);
  if (hasPlayground) await app.get(DemoBackend).seed();
  printWelcome(given, settings.publicUrl, hasPlayground);

  await Promise.race([stopRequested, postgres?.server?.exited ?? stopRequested]);
  if (postgres?.server?.hasExited) {
    throw new StartupError(`PostgreSQL has stopped: ${postgres.server.lastLines.at(-1)}`);
  }
}
