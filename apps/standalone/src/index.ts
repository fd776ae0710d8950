import type { ServiceDefinition } from '#libs/service-host';

// Loaded on demand, so that a process that serves one holds the code of no other.
const LOADERS = {
  config: async () => (await import('../../config/src/config.module.js')).configService,
  sessions: async () => (await import('../../sessions/src/sessions.module.js')).sessionsService,
  ceremonies: async () =>
    (await import('../../ceremonies/src/ceremonies.module.js')).ceremoniesService,
  'step-up': async () => (await import('../../step-up/src/step-up.module.js')).stepUpService,
  projection: async () =>
    (await import('../../projection/src/projection.module.js')).projectionService,
  webhooks: async () => (await import('../../webhooks/src/webhooks.module.js')).webhooksService,
  notices: async () => (await import('../../notices/src/notices.module.js')).noticesService,
} satisfies Record<string, () => Promise<ServiceDefinition>>;

export type ServiceName = keyof typeof LOADERS;

export const SERVICE_NAMES = Object.keys(LOADERS) as ServiceName[];

export function loadService(name: ServiceName): Promise<ServiceDefinition> {
  return LOADERS[name]();
}

export function loadServices(): Promise<ServiceDefinition[]> {
  return Promise.all(SERVICE_NAMES.map(loadService));
}
