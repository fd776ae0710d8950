import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '#libs/platform';
import { HasPasskeyConsumer } from './has-passkey/has-passkey.consumer.js';
import { projectionSchema } from './migrations/projection.schema.js';

export { READ_MODELS, rebuildReadModel } from './rebuild-read-model.js';

@Module({ controllers: [HasPasskeyConsumer] })
export class ProjectionModule {}

export const projectionService: ServiceDefinition = {
  name: 'projection',
  module: ProjectionModule,
  schema: projectionSchema,
  consumesEvents: true,
};
