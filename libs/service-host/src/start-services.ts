import type { AddressInfo, Server } from 'node:net';
import { NestFactory } from '@nestjs/core';
import { type MicroserviceOptions, Transport } from '@nestjs/microservices';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { type Patience, waitForDatabase } from '#libs/database';
import { ApiExceptionFilter, createAdapter, RequestRunner } from '#libs/http';
import { KafkaCluster, KafkaTransport, LogTransport, Relay } from '#libs/messaging';
import { explainListenError, usableHost } from '#libs/runtime';
import { Settings } from '#libs/settings';
import { relaysEvents } from '#libs/streams';
import { exportTraces, logger } from '#libs/telemetry';
import { HostModule } from './host.module.js';
import { nestLogger } from './nest-logger.js';
import { openStorage } from './open-storage.js';
import { RpcAddresses } from './rpc-addresses.js';
import type { ServiceDefinition } from './service-definition.js';

/** Runs `services` in this process. What it starts is stopped, last first, by `cleanup`. */
export async function startServices(
  services: ServiceDefinition[],
  settings: Settings,
  cleanup: AsyncDisposableStack,
  patience: Patience,
): Promise<NestFastifyApplication> {
  const { env } = settings;
  logger.level = env.LOG_LEVEL;
  if (env.OTEL_EXPORTER_OTLP_ENDPOINT) {
    const name = services.length === 1 ? `keyloom-${services[0]?.name}` : 'keyloom';
    cleanup.defer(
      await exportTraces(name, env.OTEL_EXPORTER_OTLP_ENDPOINT, env.OTEL_TRACES_SAMPLER_ARG),
    );
  }
  const kafka = env.KAFKA_BROKERS && new KafkaCluster(env);
  const storage = await waitForDatabase(() => openStorage(settings, services), patience);
  const { database } = storage;
  cleanup.defer(() => database.close());
  // The relay stops after the app, so it still runs while requests drain.
  const afterApp = cleanup.use(new AsyncDisposableStack());

  const adapter = createAdapter(env.TRUSTED_PROXIES);
  const app = await NestFactory.create<NestFastifyApplication>(
    HostModule.with(services, settings, storage),
    adapter,
    { logger: nestLogger, bodyParser: false, abortOnError: false },
  );
  cleanup.defer(() => app.close());
  app.useGlobalFilters(new ApiExceptionFilter());
  app.get(RequestRunner).attach(adapter.getInstance());
  await app.init();

  // Every process that may stands by as the relay, so events flow as long as any of them lives.
  // It starts after the boot, which can block for longer than its connection may take to open.
  const mayRelay = !env.SERVICE_KEY || services.some(({ name }) => relaysEvents(name));
  if (kafka && mayRelay) afterApp.adopt(new Relay(database, kafka), (relay) => relay.stop());
  for (const { name, consumesEvents: pace } of services) {
    if (!pace) continue;
    const strategy = kafka
      ? new KafkaTransport(database, kafka, name, pace)
      : new LogTransport(database, name, pace);
    await app.connectMicroservice<MicroserviceOptions>({ strategy }).listen();
  }
  const host = await usableHost(env.HOST);
  if (services.some(({ answersCalls }) => answersCalls)) await answerCalls(app, host, env.RPC_PORT);

  await app.listen(env.PORT, host).catch((error: unknown) => {
    throw explainListenError(error, 'PORT', host, env.PORT);
  });
  return app;
}

/** Without `RPC_PORT` the only caller is in this process, and any port on loopback will do. */
async function answerCalls(
  app: NestFastifyApplication,
  host: string,
  rpcPort?: number,
): Promise<void> {
  const address = rpcPort ? { host, port: rpcPort } : { host: '127.0.0.1', port: 0 };
  const calls = app.connectMicroservice<MicroserviceOptions>({
    transport: Transport.TCP,
    options: { ...address, gracefulShutdown: true },
  });
  await calls.listen().catch((error: unknown) => {
    throw explainListenError(error, 'RPC_PORT', address.host, address.port);
  });
  const { port } = calls.unwrap<Server>().address() as AddressInfo;
  // A container can often listen on `::` and yet has no IPv6 loopback to call it on.
  const ownHost = address.host === '::' ? '127.0.0.1' : address.host;
  app.get(RpcAddresses).ceremonies = [{ host: ownHost, port }];
}
