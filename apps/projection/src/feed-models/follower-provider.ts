import type { Provider } from '@nestjs/common';
import { Database } from '#libs/database';
import type { FeedModel } from './feed-model.js';
import { ModelFollower } from './model-follower.js';

/** A model's follower, under the model's name: of two providers with one token, Nest makes only one. */
export function followerOf(model: FeedModel): Provider {
  return {
    provide: model.name,
    inject: [Database],
    useFactory: (database: Database) => new ModelFollower(database, model),
  };
}
