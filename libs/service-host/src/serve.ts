import { type ProcessContext, StartupError } from '#libs/runtime';
import { readEnvironment, Settings } from '#libs/settings';
import { logger } from '#libs/telemetry';
import { drain } from './drain.js';
import type { ServiceDefinition } from './service-definition.js';
import { startServices } from './start-services.js';

/** One service in its own process. Nothing is generated here: all replicas must agree. */
export async function serve(service: ServiceDefinition, context: ProcessContext): Promise<void> {
  const settings = new Settings(readEnvironment());
  const { env } = settings;
  const { cleanup, stopRequested } = context;
  const required = [
    'PUBLIC_URL' as const,
    ...(service.answersCalls ? ['RPC_PORT' as const] : []),
    ...(service.makesCalls ? ['CEREMONIES_RPC' as const] : []),
  ];
  const missing = required.find((name) => env[name] === undefined);
  if (missing) throw new StartupError(`${missing} is required to serve ${service.name}`);

  logger.setBindings({ service: service.name });
  const needless = (['MASTER_KEY', 'MANAGEMENT_API_KEY'] as const).filter((name) => env[name]);
  if (env.SERVICE_KEY && needless.length > 0) {
    logger.warn(`a service that has SERVICE_KEY should not be given ${needless.join(' or ')}`);
  }
  const app = await startServices([service], settings, cleanup, { stopRequested });
  logger.info(`${service.name} is ready on ${env.HOST}:${env.PORT}`);
  await stopRequested;
  await drain(app.getHttpServer());
}
