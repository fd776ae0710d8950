import { EventPattern } from '@nestjs/microservices';
import { type CloudEvent, topicOf } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { Consumer, consumerId } from '#libs/messaging';
import { REVOCATIONS, userStream } from '#libs/streams';
import { SessionEnder } from './session-ender.js';

/** Records the end of each session that a revocation has voided. */
@Consumer()
export class RevocationConsumer {
  constructor(
    private readonly store: EventStore,
    private readonly ender: SessionEnder,
  ) {}

  /** The record only says where to look. The log says what is void. */
  @EventPattern(REVOCATIONS.map(topicOf), consumerId('sessions'))
  async onRevocation({ appid, data }: CloudEvent<(typeof REVOCATIONS)[number]>): Promise<void> {
    const key = { appId: appid, id: data.user_id };
    const user = await this.store.load(userStream, key);
    if (!user) return;
    await this.ender.endMany(
      key,
      user.generation - 1,
      user.deleted ? 'user_deleted' : 'revoke_all',
    );
  }
}
