import {
  DEFAULT_REUSE_SECONDS,
  isJsonObject,
  type JsonObject,
  type ManagementKey,
  NewerRelease,
  type PublishedType,
} from '#libs/contracts';
import { publishedTypeOf } from './published-form.js';
import type { DomainEvent } from './stream-type.js';

/** A version of an event type after the first. */
export interface LaterVersion {
  /** Whether code that knows only the earlier versions would misread, strip or skip this event. */
  isNeededBy: (data: JsonObject) => boolean;
  /** Turns the previous version's shape into this one's, where the two differ. */
  upcast?: (data: JsonObject) => JsonObject;
}

interface EventType {
  /** For a published type: the stored fields that stay in the log. */
  privateFields?: string[];
  /** Version 2, version 3 and so on. */
  laterVersions?: LaterVersion[];
}

/** Readers of stored format 1 skip a type that they do not know, but wait at a higher version. */
const UNKNOWN_TO_FORMAT_1: LaterVersion = { isNeededBy: () => true };

/** Older readers pass over a change of settings, so this subscriber would never hear of it. */
const WANTS_CONFIG_CHANGES: LaterVersion = {
  isNeededBy: ({ events }) => Array.isArray(events) && events.includes('app.config.changed'),
};

function usesSettingsOfFormat2({ section, value }: JsonObject): boolean {
  const settings = isJsonObject(value) ? value : {};
  switch (section) {
    case 'protection':
      return true;
    case 'passkey':
      return (
        settings.conditional_create === true ||
        (Array.isArray(settings.allowed_top_origins) && settings.allowed_top_origins.length > 0)
      );
    case 'tokens':
      return (settings.refresh_reuse_seconds ?? DEFAULT_REUSE_SECONDS) !== DEFAULT_REUSE_SECONDS;
    default:
      return false;
  }
}

function usesSettingsOfFormat3({ section, value }: JsonObject): boolean {
  switch (section) {
    case 'management_keys':
      // Older code would take any key for an `admin` key that never expires.
      return (value as ManagementKey[]).some((key) => key.role ?? key.expires_at);
    case 'migration':
      return isJsonObject(value) && value.issuer !== undefined;
    case 'delivery':
      return isJsonObject(value) && isJsonObject(value.sms) && value.sms.twilio !== undefined;
    default:
      return false;
  }
}

function usesSettingsOfFormat5({ section, value }: JsonObject): boolean {
  return section === 'protection' && isJsonObject(value) && value.guard_stranded_passkeys === true;
}

/**
 * Every event type that this release can read. An event is stored under the lowest version that
 * holds it, so a replica of the last release waits only once a new feature has been used.
 */
const EVENT_TYPES: Record<PublishedType, EventType> & Record<string, EventType> = {
  // It is stored as one of the two `app.settings` types.
  'app.config.changed': {},
  'app.created': {},
  'app.settings.set': {
    laterVersions: [
      { isNeededBy: usesSettingsOfFormat2 },
      { isNeededBy: usesSettingsOfFormat3 },
      { isNeededBy: usesSettingsOfFormat5 },
    ],
  },
  'app.settings.removed': {},
  'challenge.opened': {},
  'challenge.step.completed': {},
  'grant.redeemed': {},
  'passkey.handle.learned': { laterVersions: [UNKNOWN_TO_FORMAT_1] },
  'passkey.renamed': {},
  'passkey_grant.spent': {},
  'passkeys.generation.entered': {},
  'passkeys.lockdown.lifted': { laterVersions: [UNKNOWN_TO_FORMAT_1] },
  // Format 1 passes over an action, rightly: it is not published, and no decision reads it.
  'signing_key.rotated': {},
  'user.access.revoked': {},
  'user.created': { privateFields: ['personal'] },
  'user.deleted': {},
  'user.identifier.created': { privateFields: ['personal'] },
  'user.identifier.deleted': { privateFields: ['personal'] },
  'user.locked_down': {
    privateFields: ['passkey_serials', 'barred_addresses'],
    laterVersions: [UNKNOWN_TO_FORMAT_1],
  },
  'user.login_token.created': {},
  // Format 1 strips `detail`. A higher version would stop its readers at the first failed sign-in.
  'user.passkey.assertion_failed': {},
  'user.passkey.deleted': {
    privateFields: ['personal', 'voids_proofs'],
    laterVersions: [{ isNeededBy: (data) => data.voids_proofs === true }],
  },
  'user.passkey.registered': {
    privateFields: ['key', 'sign_count', 'personal'],
    laterVersions: [{ isNeededBy: ({ key }) => isJsonObject(key) && key.handle_unknown === true }],
  },
  'user.passkey.used': { privateFields: ['sign_count', 'backup_state'] },
  'user.profile.updated': { privateFields: ['personal'] },
  'user.reactivated': { laterVersions: [UNKNOWN_TO_FORMAT_1] },
  'user.recovery.started': { privateFields: ['token_id'], laterVersions: [UNKNOWN_TO_FORMAT_1] },
  'user.session.created': {
    privateFields: ['grants', 'epoch', 'dpop_key', 'passkey_serials', 'personal'],
  },
  'user.session.revoked': {
    laterVersions: [{ isNeededBy: (data) => data.passkey_removed === true }],
  },
  'user.sessions.revoked': { laterVersions: [UNKNOWN_TO_FORMAT_1] },
  'user.stepup.granted': { privateFields: ['passkey_serials'] },
  'user.suspended': { laterVersions: [UNKNOWN_TO_FORMAT_1] },
  'webhook.created': { laterVersions: [WANTS_CONFIG_CHANGES] },
  'webhook.deleted': {},
  'webhook.replayed': {},
  'webhook.tested': {},
  'webhook.updated': { laterVersions: [WANTS_CONFIG_CHANGES] },
};

/** Every event type that this release can read, published or not. */
export const KNOWN_EVENT_TYPES = Object.keys(EVENT_TYPES);

/**
 * The types that a reader of some published events passes over. Named by what to skip, so that a
 * type from a newer release is read and stops the reader.
 */
export function typesOtherThan(isWanted: (type: PublishedType) => boolean): string[] {
  return KNOWN_EVENT_TYPES.filter((stored) => {
    const type = publishedTypeOf(stored);
    return !type || !isWanted(type);
  });
}

/** The stored fields of a published type that stay in the log. */
export function privateFieldsOf(type: PublishedType): string[] {
  return EVENT_TYPES[type].privateFields ?? [];
}

function laterVersionsOf(type: string): LaterVersion[] {
  return EVENT_TYPES[type]?.laterVersions ?? [];
}

/** The lowest version under which an event can be stored. */
export function versionOf({ type, data }: DomainEvent, later = laterVersionsOf(type)): number {
  return 2 + later.findLastIndex(({ isNeededBy }) => isNeededBy(data as JsonObject));
}

/** A stored event's data in today's shape. Throws `NewerRelease` for a version that is unknown. */
export function upcast(
  { type, data }: DomainEvent,
  version: number,
  later = laterVersionsOf(type),
): JsonObject {
  if (version > 1 + later.length) throw new NewerRelease(`${type} version ${version}`);
  return later
    .slice(version - 1)
    .reduce((older, step) => step.upcast?.(older) ?? older, data as JsonObject);
}
