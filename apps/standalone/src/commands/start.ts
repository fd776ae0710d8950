import { startPostgres, withKeptSecrets } from '#libs/local';
import { type ProcessContext, startServices } from '#libs/platform';
import { listenAddressOf, readEnvironment, requireFreePort, Settings } from '#libs/process';
import { DemoBackend } from '../playground/demo-backend.js';
import { isPlaygroundOn } from '../playground/playground-switch.js';
import { playgroundService } from '../playground/playground.module.js';
import { loadServices } from '../services.js';
import { printWelcome, runUntilStopped, stopWithNpm } from './foreground.js';

/** Every service in this one process. */
export async function start(context: ProcessContext): Promise<void> {
  stopWithNpm(context.requestStop);
  const given = readEnvironment();
  const env = withKeptSecrets(given);
  await requireFreePort('PORT', env.HOST, env.PORT);
  const postgres = env.DATABASE_URL ? undefined : await startPostgres(env, context.cleanup);
  const hasPlayground = isPlaygroundOn(env);
  const settings = new Settings({
    ...env,
    DATABASE_URL: env.DATABASE_URL ?? postgres?.url,
    PLAYGROUND_API_URL: hasPlayground ? `http://${listenAddressOf(env)}` : undefined,
  });

  const services = [...(await loadServices()), ...(hasPlayground ? [playgroundService] : [])];
  const app = await startServices(services, settings, context.cleanup);
  if (hasPlayground) await app.get(DemoBackend).seed();
  printWelcome(given, hasPlayground);
  await runUntilStopped(context, postgres);
}
