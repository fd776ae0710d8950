import { EventPattern } from '@nestjs/microservices';
import { Consumer, consumerId } from '#libs/messaging';
import { type CloudEvent, REVOCATIONS, topicOf } from '#libs/streams';
import { PasskeyStore } from '../store/passkey-store.js';

const VOIDING_EVENTS = [...REVOCATIONS, 'user.locked_down'] as const;

/** Records the removal of each passkey that a revocation or a lockdown has voided. */
@Consumer()
export class RevocationConsumer {
  constructor(private readonly passkeys: PasskeyStore) {}

  /** Every change to a user's passkeys first catches up with the log, so an empty one will do. */
  @EventPattern(VOIDING_EVENTS.map(topicOf), consumerId('ceremonies'))
  async onRevocation({ appid, data }: CloudEvent<(typeof VOIDING_EVENTS)[number]>): Promise<void> {
    await this.passkeys.change({ appId: appid, id: data.user_id }, () => []);
  }
}
