import { EventPattern } from '@nestjs/microservices';
import { topicOf } from '#libs/contracts';
import { Database } from '#libs/database';
import { Consumer, consumerId } from '#libs/messaging';
import { PASSKEY_CHANGES, type PasskeyChange } from '#libs/streams';
import { hasPasskey } from './has-passkey.read-model.js';

@Consumer()
export class HasPasskeyConsumer {
  constructor(private readonly database: Database) {}

  @EventPattern(PASSKEY_CHANGES.map(topicOf), consumerId('projection'))
  onPasskeyChange(event: PasskeyChange): Promise<void> {
    return hasPasskey.apply(this.database, [event]);
  }
}
