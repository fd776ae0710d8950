import { z } from 'zod';
import { CHANNELS, NOTICE_KINDS } from '#libs/contracts';
import { sealed, time, user_id } from './event-fields.js';
import type { EventOf, EventTypes } from './event-type.js';
import type { StreamType } from './stream-type.js';

/** One thing that a notice reports, as its reader is shown it. */
export interface NoticeDetail {
  /** Such as `Chrome on Windows`. Absent where no session of the user did it. */
  device?: string;
  ip?: string;
  /** The passkey that it concerns. A nickname is a stranger's text. */
  passkey?: { nickname: string; authenticator_name: string };
}

/** An event that a notice reports. A notice that gathers a flood has several. */
const Cause = z.object({
  event_id: z.string(),
  /** Its place in the log, which tells whether a recovery by the desk came later. */
  sequence: z.int(),
  occurred_at: time,
});
export type NoticeCause = z.infer<typeof Cause>;

const NoticeTerms = z.object({
  user_id,
  notice: z.enum(NOTICE_KINDS),
  channel: z.enum(CHANNELS),
  /** The address that it goes to. For `address_changed`, the user may no longer have it. */
  identifier_id: z.string(),
  causes: z.array(Cause).min(1),
  issued_at: time,
});

const NOTICE_FAILURES = [
  'unavailable',
  'refused',
  'no_channel',
  'no_address',
  'withdrawn',
] as const;
export type NoticeFailure = (typeof NOTICE_FAILURES)[number];

const outcome = {
  user_id,
  notice_id: z.string(),
  ...NoticeTerms.pick({ notice: true, channel: true, identifier_id: true }).shape,
};

export const NOTICE_EVENTS = {
  'notice.issued': {
    data: NoticeTerms,
    /** One detail for each cause, in the same order. */
    privateData: z.object({ personal: sealed<{ details: NoticeDetail[] }>() }),
  },
  'user.notice.delivered': {
    topic: 'notice.delivered',
    summary: 'A mail server, Twilio or a hook accepted a notice to one address of a user.',
    data: z.object({ ...outcome, delivered_at: time }),
  },
  'user.notice.failed': {
    topic: 'notice.failed',
    summary: 'A notice failed at its first attempt, or has been given up.',
    data: z
      .object({
        ...outcome,
        reason: z
          .enum(NOTICE_FAILURES)
          .describe('With `no_address`, the event has no channel and no identifier.'),
        will_retry: z.boolean(),
        failed_at: time,
      })
      .partial({ channel: true, identifier_id: true }),
  },
} satisfies EventTypes;

export type NoticeEvent = EventOf<typeof NOTICE_EVENTS>;
export type Notice = Extract<NoticeEvent, { type: 'notice.issued' }>['data'];

/** One message to one address, by notice id. Written by `notices`. Its link can dispute it. */
export const noticeStream: StreamType<Notice | null, NoticeEvent> = {
  name: 'notice',
  events: NOTICE_EVENTS,
  revision: 1,
  initial: null,
  evolve: (notice, event) => (event.type === 'notice.issued' ? event.data : notice),
};

export const RECOVERY_NOTICE_EVENTS = {
  'recovery_notice.delivered': { data: z.object({ user_id, delivered_at: time }) },
} satisfies EventTypes;

/**
 * When a user was first told of a request for a recovery, in Unix seconds, by the request's id.
 * The wait starts then. Written by `notices`.
 */
export const recoveryNoticeStream: StreamType<
  number | null,
  EventOf<typeof RECOVERY_NOTICE_EVENTS>
> = {
  name: 'recovery_notice',
  events: RECOVERY_NOTICE_EVENTS,
  revision: 1,
  initial: null,
  evolve: (first, { data }) => first ?? Math.ceil(Date.parse(data.delivered_at) / 1000),
};
