import { z } from 'zod';
import { CONTACT_TYPES, GRANT_MODES } from './app-settings.js';

const time = z.iso.datetime();
const user_id = z.string().regex(/^usr_[0-9a-z]{26}$/);
const session_id = z.string();
const source = z.enum(['login', 'step_up']);
const generation = z
  .int32()
  .min(0)
  .describe("Rises when all of a user's access is revoked. Older sessions and passkeys are void.");

/** Why an assertion was refused, more exactly than its `reason` says. */
export const FAILURE_DETAILS = [
  'bad_signature',
  'user_not_verified',
  'user_not_present',
  'wrong_origin',
  'wrong_rp_id',
  'wrong_challenge',
  'wrong_user_handle',
  'counter_did_not_rise',
  'token_expired',
  'token_used',
  'token_forged',
  'removed_credential',
  'unknown_credential',
  'user_suspended',
  'malformed',
] as const;

export type FailureDetail = (typeof FAILURE_DETAILS)[number];

const passkeyChange = {
  user_id,
  session_id: session_id.describe('Empty where no session asked for the change.'),
  credential: z.object({
    credential_id: z.string(),
    transports: z.array(z.string()),
    backup_state: z.boolean(),
    aaguid: z.string(),
    authenticator_name: z.string().describe('For display only. Empty if the model is unknown.'),
    attestation_trusted: z.boolean().describe('Whether an attestation proved the AAGUID.'),
    created_at: z.int().describe('Unix seconds.'),
    last_used_at: z.int().describe('Unix seconds; the creation time until the first use.'),
  }),
  passkey_count: z.int32().min(0).describe('How many passkeys the user has after this event.'),
  generation,
};

const identifierChange = {
  user_id,
  identifier: z.object({ id: z.string(), type: z.enum(CONTACT_TYPES) }),
};

/**
 * The events that leave the log. Publishing copies only the fields named here, so whatever else a
 * stored event holds stays behind.
 */
export const PUBLISHED_EVENTS = {
  'user.passkey.registered': {
    topic: 'passkey.registered',
    summary: 'A user added a passkey.',
    data: z.object({
      ...passkeyChange,
      imported: z.boolean().optional().describe('True if it came from another system.'),
      registered_at: time,
    }),
  },
  'user.passkey.deleted': {
    topic: 'passkey.deleted',
    summary: 'A passkey was removed.',
    data: z.object({
      ...passkeyChange,
      reason: z.enum(['user', 'admin', 'revoke_all', 'user_deleted']),
      deleted_at: time,
    }),
  },
  'user.passkey.assertion_failed': {
    topic: 'assertion_failed',
    summary: 'A passkey sign-in or step-up was refused.',
    data: z.object({
      reason: z.enum(['invalid_assertion', 'sign_count_replay', 'token_invalid', 'no_credentials']),
      detail: z
        .enum(FAILURE_DETAILS)
        .optional()
        .describe('Absent from the events of older releases.'),
      source,
      occurred_at: time,
      user_id: user_id.optional(),
      session_id: session_id.optional(),
      credential_id: z.string().optional(),
    }),
  },
  'user.passkey.used': {
    topic: 'passkey.used',
    summary: 'A passkey signed a user in or approved a step.',
    data: z.object({
      user_id,
      session_id: session_id.optional(),
      credential_id: z.string(),
      source,
      used_at: time,
    }),
  },
  'user.created': {
    topic: 'user.created',
    summary: 'A user was created.',
    data: z.object({ user_id, created_at: time }),
  },
  'user.deleted': {
    topic: 'user.deleted',
    summary: 'A user was deleted, with their sessions, passkeys and personal values.',
    data: z.object({ user_id, deleted_at: time }),
  },
  'user.profile.updated': {
    topic: 'profile.updated',
    summary: "A user's profile, external id or locale changed, or an address from their login.",
    data: z.object({ user_id, updated_at: time }),
  },
  'user.identifier.created': {
    topic: 'identifier.created',
    summary: 'A user gained an email address or a phone number.',
    data: z.object({ ...identifierChange, created_at: time }),
  },
  'user.identifier.deleted': {
    topic: 'identifier.deleted',
    summary: 'A user lost an email address or a phone number.',
    data: z.object({ ...identifierChange, deleted_at: time }),
  },
  'user.access.revoked': {
    topic: 'access.revoked',
    summary: 'A user revoked all their sessions, grants and passkeys.',
    data: z.object({ user_id, session_id, generation, revoked_at: time }),
  },
  'user.sessions.revoked': {
    topic: 'sessions.revoked',
    summary: "All of a user's sessions and grants were ended. Their passkeys stay.",
    data: z.object({ user_id, revoked_at: time }),
  },
  'user.suspended': {
    topic: 'user.suspended',
    summary: 'A user was suspended. Their sessions have ended, and they cannot sign in.',
    data: z.object({ user_id, suspended_at: time }),
  },
  'user.reactivated': {
    topic: 'user.reactivated',
    summary: 'A suspended user may sign in again.',
    data: z.object({ user_id, reactivated_at: time }),
  },
  'user.locked_down': {
    topic: 'user.locked_down',
    summary: 'A user was locked down. Their sessions have ended, and they need a recovery.',
    data: z.object({
      user_id,
      generation,
      removed_passkeys: z
        .union([z.literal('all'), z.array(z.string())])
        .describe('The credential ids of the passkeys that it voids, or `all`.'),
      locked_down_at: time,
    }),
  },
  'user.recovery.started': {
    topic: 'recovery.started',
    summary: 'A backend made a recovery token, with which the user can add a new passkey.',
    data: z.object({ user_id, started_at: time, expires_at: time }),
  },
  'user.session.created': {
    topic: 'session.created',
    summary: 'A user signed in.',
    data: z.object({ user_id, session_id, login_method: z.string(), generation, created_at: time }),
  },
  'user.session.revoked': {
    topic: 'session.revoked',
    summary: 'A session was ended before its expiry.',
    data: z.object({
      user_id,
      session_id,
      reason: z.enum(['logout', 'user', 'admin', 'revoke_all', 'user_deleted', 'token_reuse']),
      passkey_removed: z
        .boolean()
        .optional()
        .describe('True if it ended because the passkey that signed it in was removed.'),
      revoked_at: time,
    }),
  },
  'user.stepup.granted': {
    topic: 'stepup.granted',
    summary: 'A finished step-up was exchanged for its scope.',
    data: z.object({
      user_id,
      session_id,
      challenge_id: z.string(),
      grant_id: z.string(),
      scope: z.string(),
      grant_mode: z.enum(GRANT_MODES),
      granted_at: time,
      expires_at: time,
    }),
  },
  'app.config.changed': {
    topic: 'config.changed',
    summary: "A section of an app's settings was set or removed. The audit trail has the values.",
    data: z.object({ section: z.string(), changed_at: time }),
  },
} as const;

/** The type of an event that goes to Kafka and to webhooks. */
export type PublishedType = keyof typeof PUBLISHED_EVENTS;
/** The `data` of a published event. */
export type PublishedData<Type extends PublishedType> = z.infer<
  (typeof PUBLISHED_EVENTS)[Type]['data']
>;

export const PUBLISHED_TYPES = Object.keys(PUBLISHED_EVENTS) as PublishedType[];

export function isPublishedType(type: string): type is PublishedType {
  return Object.hasOwn(PUBLISHED_EVENTS, type);
}

/** The Kafka topic of an event type, without `KAFKA_TOPIC_PREFIX`. */
export function topicOf(type: PublishedType): string {
  return PUBLISHED_EVENTS[type].topic;
}

export const DEAD_LETTER_TOPIC = 'dead_letter';
/** Every topic that Keyloom writes to, without `KAFKA_TOPIC_PREFIX`. */
export const ALL_TOPICS = [...PUBLISHED_TYPES.map(topicOf), DEAD_LETTER_TOPIC];
