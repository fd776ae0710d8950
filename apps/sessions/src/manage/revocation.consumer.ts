import { EventPattern } from '@nestjs/microservices';
import { EventStore, type StreamKey } from '#libs/event-store';
import { Consumer, consumerId } from '#libs/messaging';
import {
  type CloudEvent,
  isVoided,
  passkeysStream,
  REVOCATIONS,
  SESSION_ENDINGS,
  sessionStream,
  topicOf,
  userStream,
} from '#libs/streams';
import { type Ending } from '../domain/session.js';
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
    const reason = user.deleted ? 'user_deleted' : 'revoke_all';
    await this.ender.endMany(key, { generation: user.generation - 1 }, { reason });
  }

  /** The request has done this already, unless it was cut short or a sign-in raced with it. */
  @EventPattern(SESSION_ENDINGS.map(topicOf), consumerId('sessions'))
  async onEnding({ appid, data }: CloudEvent<(typeof SESSION_ENDINGS)[number]>): Promise<void> {
    const key = { appId: appid, id: data.user_id };
    const user = await this.store.load(userStream, key);
    if (user) await this.ender.endEarlierEpochs(key, user);
  }

  @EventPattern([topicOf('user.locked_down')], consumerId('sessions'))
  async onLockdown({ appid, data }: CloudEvent<'user.locked_down'>): Promise<void> {
    const key = { appId: appid, id: data.user_id };
    const user = await this.store.load(userStream, key);
    if (user) await this.ender.endLockedOut(key, user);
  }

  /** Under `strict`, a removal ends the sessions that the passkey signed in. */
  @EventPattern([topicOf('user.passkey.deleted')], consumerId('sessions'))
  async onRemoval({ appid, data }: CloudEvent<'user.passkey.deleted'>): Promise<void> {
    if (data.reason !== 'user' && data.reason !== 'admin') return;
    const ending = { reason: data.reason, passkey_removed: true };
    await this.endVoided({ appId: appid, id: data.user_id }, ending);
  }

  @EventPattern([topicOf('user.passkey.cloned')], consumerId('sessions'))
  async onClone({ appid, data }: CloudEvent<'user.passkey.cloned'>): Promise<void> {
    if (!data.quarantined) return;
    const ending = { reason: 'admin', passkey_quarantined: true } as const;
    await this.endVoided({ appId: appid, id: data.user_id }, ending);
  }

  private async endVoided(key: StreamKey, ending: Ending): Promise<void> {
    const passkeys = await this.store.load(passkeysStream, key);
    if (!passkeys.voided) return;
    const includes = async (id: string): Promise<boolean> => {
      const session = await this.store.load(sessionStream, { appId: key.appId, id });
      return session !== null && isVoided(passkeys, session.passkeySerials, id);
    };
    await this.ender.endMany(key, { generation: passkeys.generation, includes }, ending);
  }
}
