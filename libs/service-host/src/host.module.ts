import { type DynamicModule, Module } from '@nestjs/common';
import { AppCopies, KeyUses, ManagementCallers, Operators } from '#libs/access';
import { Database } from '#libs/database';
import { CommitSignal, EventFinder, EventStore, OwnStreams } from '#libs/event-store';
import { DpopVerifier, RequestLimits, RequestRunner, SessionCallers } from '#libs/http';
import { AppKeys, Keyring } from '#libs/keys';
import { UserLookups, Vault } from '#libs/personal-data';
import { RateLimiter } from '#libs/rate-limits';
import { Settings } from '#libs/settings';
import { SpentTokens, Tokens } from '#libs/tokens';
import { HealthController } from './health.controller.js';
import type { Storage } from './open-storage.js';
import { RpcAddresses } from './rpc-addresses.js';
import type { ServiceDefinition } from './service-definition.js';

const CREATED_PROVIDERS = [
  ...[CommitSignal, EventFinder, EventStore, AppKeys, Tokens, SpentTokens, Vault, RateLimiter],
  ...[UserLookups, DpopVerifier, SessionCallers, RequestRunner, RequestLimits],
  ...[AppCopies, ManagementCallers, KeyUses, Operators],
];

/** What any feature may inject without importing a module. */
export const SHARED_PROVIDERS = [Settings, Database, Keyring, RpcAddresses, ...CREATED_PROVIDERS];

/** The root module of every process: the services, and the providers that they share. */
@Module({})
export class HostModule {
  static with(services: ServiceDefinition[], settings: Settings, storage: Storage): DynamicModule {
    const providers = [
      { provide: Settings, useValue: settings },
      { provide: Database, useValue: storage.database },
      { provide: Keyring, useValue: storage.keyring },
      { provide: RpcAddresses, useValue: new RpcAddresses(settings.env.CEREMONIES_RPC) },
      { provide: OwnStreams, useValue: new OwnStreams(services.map(({ name }) => name)) },
      ...CREATED_PROVIDERS,
    ];
    return {
      module: HostModule,
      global: true,
      imports: services.map(({ module }) => module),
      controllers: [HealthController],
      providers,
      exports: providers,
    };
  }
}
