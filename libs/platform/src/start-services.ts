import type { AddressInfo, Server } from 'node:net';
import { NestFactory } from '@nestjs/core';
import { type MicroserviceOptions, Transport } from '@nestjs/microservices';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { EventStore } from '#libs/event-store';
import { admitRequests, ApiExceptionFilter, createAdapter } from '#libs/http';
import { LogTransport } from '#libs/messaging';
import { explainListenError, logger, type Settings } from '#libs/process';
import { nestLogger } from './nest-logger.js';
import { openStorage } from './open-storage.js';
import { PlatformModule } from './platform.module.js';
import { RpcAddresses } from './rpc-addresses.js';
import type { ServiceDefinition } from './service-definition.js';

/** Runs `services` in this process. What it starts is stopped, last first, by `cleanup`. */
export async function startServices(
  services: ServiceDefinition[],
  settings: Settings,
  cleanup: AsyncDisposableStack,
): Promise<NestFastifyApplication> {
  const { env } = settings;
  logger.level = env.LOG_LEVEL;
  const storage = await openStorage(settings, services);
  cleanup.defer(() => storage.database.close());

  const adapter = createAdapter(env.TRUSTED_PROXIES);
  const app = await NestFactory.create<NestFastifyApplication>(
    PlatformModule.with(services, settings, storage),
    adapter,
    { logger: nestLogger, bodyParser: false, abortOnError: false },
  );
  cleanup.defer(() => app.close());
  app.useGlobalFilters(new ApiExceptionFilter());
  admitRequests(adapter.getInstance(), app.get(EventStore), settings.managementApiKey);
  await app.init();

  for (const { name } of services.filter(({ consumesEvents }) => consumesEvents)) {
    const strategy = new LogTransport(storage.database, name);
    await app.connectMicroservice<MicroserviceOptions>({ strategy }).listen();
  }
  if (services.some(({ answersCalls }) => answersCalls)) await answerCalls(app);

  await app.listen(env.PORT, env.HOST).catch((error: unknown) => {
    throw explainListenError(error, 'PORT', env.HOST, env.PORT);
  });
  return app;
}

async function answerCalls(app: NestFastifyApplication): Promise<void> {
  const host = '127.0.0.1';
  const calls = app.connectMicroservice<MicroserviceOptions>({
    transport: Transport.TCP,
    options: { host, port: 0, gracefulShutdown: true },
  });
  await calls.listen();
  const { port } = calls.unwrap<Server>().address() as AddressInfo;
  app.get(RpcAddresses).ceremonies = [{ host, port }];
}
