import type { ServiceDefinition } from '#libs/platform';
import { ceremoniesService } from '../../ceremonies/src/ceremonies.module.js';
import { configService } from '../../config/src/config.module.js';
import { projectionService } from '../../projection/src/projection.module.js';
import { sessionsService } from '../../sessions/src/sessions.module.js';
import { stepUpService } from '../../step-up/src/step-up.module.js';

export const SERVICES: ServiceDefinition[] = [
  configService,
  sessionsService,
  ceremoniesService,
  stepUpService,
  projectionService,
];
