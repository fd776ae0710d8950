import { Injectable } from '@nestjs/common';
import { type Channel, rfc3339Now } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import type { UserCipher } from '#libs/personal-data';
import {
  type Notice,
  type NoticeDetail,
  noticeStream,
  passkeysStream,
  sessionStream,
} from '#libs/streams';
import { nameDevice } from '../domain/device.js';
import type { History } from '../domain/history.js';
import { originOf, type Source } from '../domain/occasion.js';
import type { Message } from '../queue/notice-queue.js';

/** What the log holds of a message's user and events. */
export interface Facts {
  cipher: UserCipher;
  history: History;
  /** In the order of the log. */
  causes: Source[];
}

/** Puts in the log what a message reports, which is what its link shows and can dispute. */
@Injectable()
export class NoticeIssuer {
  constructor(private readonly store: EventStore) {}

  /** Only the first attempt appends, so every attempt says the same. */
  issue(message: Message, to: { id: string; channel: Channel }, facts: Facts): Promise<Notice> {
    const { id, app_id: appId, user_id, notice } = message;
    const key = { appId, id };
    return this.store.retryOnConflict(noticeStream, key, async () => {
      const stream = await this.store.read(noticeStream, key);
      if (stream.state) return stream.state;
      const details = await Promise.all(
        facts.causes.map((cause) => this.describe(appId, cause, facts)),
      );
      const causes = facts.causes.map(({ id: event_id, sequence, occurredAt }) => ({
        event_id,
        sequence,
        occurred_at: occurredAt.toISOString(),
      }));
      const data = {
        ...{ user_id, notice, channel: to.channel, identifier_id: to.id, causes },
        issued_at: rfc3339Now(),
        personal: facts.cipher.seal({ details }),
      };
      await this.store.append(stream, [{ type: 'notice.issued', data }]);
      return data;
    });
  }

  private async describe(appId: string, cause: Source, facts: Facts): Promise<NoticeDetail> {
    const { data } = originOf(cause, facts.history);
    const id = 'session_id' in data && data.session_id;
    // A session that has been archived loads as none.
    const session = id ? await this.store.load(sessionStream, { appId, id }) : null;
    const client = session ? facts.cipher.open(session.personal) : undefined;
    return {
      device: client && nameDevice(client.user_agent),
      ip: client?.ip,
      passkey: await this.passkeyOf(appId, cause, facts.cipher),
    };
  }

  private async passkeyOf(
    appId: string,
    { type, data }: Source,
    cipher: UserCipher,
  ): Promise<NoticeDetail['passkey']> {
    if (type === 'user.passkey.registered' || type === 'user.passkey.deleted') {
      const { authenticator_name } = data.credential;
      return { nickname: cipher.open(data.personal).nickname, authenticator_name };
    }
    if (type !== 'user.passkey.cloned') return undefined;
    const { passkeys } = await this.store.load(passkeysStream, { appId, id: data.user_id });
    const passkey = passkeys.find(({ id }) => id === data.credential_id);
    if (!passkey) return undefined;
    const { authenticator_name } = passkey.authenticator;
    return { nickname: cipher.open(passkey.personal).nickname, authenticator_name };
  }
}
