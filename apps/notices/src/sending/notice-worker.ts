import { Injectable } from '@nestjs/common';
import { Counter } from 'prom-client';
import { CHANNELS, Unavailable } from '#libs/contracts';
import { RecipientDeferred, RecipientRejected } from '#libs/delivery';
import { OutboundError } from '#libs/outbound';
import { QueueWorker } from '#libs/scheduling';
import { logger } from '#libs/telemetry';
import { type Message, NoticeQueue } from '../queue/notice-queue.js';
import { NoticeSender, type Outcome } from './notice-sender.js';
import { OutcomeRecorder } from './outcome-recorder.js';

const OUTCOMES = ['sent', 'refused', 'failed'] as const;

const deliveries = new Counter({
  name: 'keyloom_notice_deliveries_total',
  help: "Notices that a channel accepted, refused for their recipient's sake, or failed to send.",
  labelNames: ['channel', 'outcome'],
});

const givenUp = new Counter({
  name: 'keyloom_notices_given_up_total',
  help: 'Notices that will never be sent, because their channel kept failing or is not set.',
});

/** Claims what is due and sends it, without ever waiting for one server. */
@Injectable()
export class NoticeWorker extends QueueWorker {
  constructor(
    private readonly queue: NoticeQueue,
    private readonly sender: NoticeSender,
    private readonly recorder: OutcomeRecorder,
  ) {
    super('sending notices');
    // A series that first appears at 1 shows no increase, so its alert would miss that failure.
    for (const channel of CHANNELS) {
      for (const outcome of OUTCOMES) deliveries.inc({ channel, outcome }, 0);
    }
  }

  protected async claim(room: number): Promise<void> {
    const claimed = await this.queue.claim(room);
    for (const message of claimed) {
      const sending = this.send(message).finally(() => this.wake());
      this.track(message.id, sending);
    }
    // The next claim passes over the users who are at their cap now.
    if (claimed.length > 0) this.wake();
  }

  private async send(message: Message): Promise<void> {
    const outcome = await this.sender
      .attempt(message)
      .catch((error: unknown) => failureOf(message, error));
    if (!outcome.failure) {
      count(message, 'sent');
      return this.recorder.delivered(message, outcome.recoveryIds);
    }

    const { failure, isTemporary = false } = outcome;
    const willRetry = isTemporary && !message.is_last_try;
    await this.recorder.failed(message, failure, willRetry);
    if (failure === 'no_channel' || (failure === 'unavailable' && !willRetry)) {
      givenUp.inc();
      logger.warn(labelsOf(message), `a notice was given up: ${failure}`);
    }
  }
}

/** A fault of Keyloom's own backs off like a channel's. While the database is down, the lease runs out. */
function failureOf(message: Message, error: unknown): Outcome {
  if (error instanceof Unavailable) throw error;
  const isRefused = error instanceof RecipientRejected;
  // A mailbox that stays full counts once, or its retries would look like a failing channel.
  if (!isRefused || !message.is_deferred) count(message, isRefused ? 'refused' : 'failed');
  if (error instanceof OutboundError) {
    const level = isRefused ? 'info' : 'warn';
    logger[level](labelsOf(message), `notice delivery failed: ${error.message}`);
  } else {
    logger.error({ ...labelsOf(message), err: error }, 'a notice could not be sent');
  }
  if (!isRefused) return { failure: 'unavailable', isTemporary: true };
  // Otherwise a thief could suppress a notice for good by filling the mailbox for a while.
  return { failure: 'refused', isTemporary: error instanceof RecipientDeferred };
}

function count({ channel }: Message, outcome: (typeof OUTCOMES)[number]): void {
  if (channel) deliveries.inc({ channel, outcome });
}

function labelsOf({ app_id, id, channel }: Message): object {
  return { app_id, notice_id: id, channel };
}
