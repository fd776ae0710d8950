import { Module } from '@nestjs/common';
import type { ServiceDefinition } from '#libs/service-host';
import { ActivityController } from './activity/activity.controller.js';
import { ActorNames } from './audit/actor-names.js';
import { AuditPresenter } from './audit/audit-presenter.js';
import { AuditController } from './audit/audit.controller.js';
import { audit } from './audit/audit.model.js';
import { followerOf } from './feed-models/follower-provider.js';
import { InsightsController } from './insights/insights.controller.js';
import { insights } from './insights/insights.model.js';
import { projectionSchema } from './migrations/projection.schema.js';
import { ReadModelConsumer } from './read-models/read-model.consumer.js';

export { FEED_MODELS, rebuildFeedModel } from './feed-models/rebuild-feed-model.js';
export { READ_MODELS, rebuildReadModel } from './read-models/rebuild-read-model.js';

@Module({
  controllers: [ActivityController, AuditController, InsightsController, ReadModelConsumer],
  providers: [followerOf(audit), AuditPresenter, ActorNames, followerOf(insights)],
})
export class ProjectionModule {}

export const projectionService: ServiceDefinition = {
  name: 'projection',
  module: ProjectionModule,
  schema: projectionSchema,
  consumesEvents: { atOnce: 500, intervalMs: 200 },
};
