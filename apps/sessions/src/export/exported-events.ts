import { type JsonObject, NewerRelease, ROOT_ACTOR } from '#libs/contracts';
import type { StoredEvent } from '#libs/event-store';
import type { UserCipher } from '#libs/personal-data';
import {
  actionStream,
  challengeStream,
  type ChallengeEvent,
  failureStream,
  findEventType,
  type NoticeEvent,
  noticeStream,
  type PasskeyEvent,
  passkeyGrantStream,
  passkeysStream,
  recoveryNoticeStream,
  redemptionStream,
  type SessionEvent,
  sessionStream,
  type UserEvent,
  userStream,
} from '#libs/streams';
import type { ExportedEvent } from './export.dto.js';

/** The stream type behind each list of events. Only apps and subscriptions are about no user. */
export const EXPORTED_STREAMS = {
  account_history: userStream.name,
  passkey_history: passkeysStream.name,
  sessions: sessionStream.name,
  step_ups: challengeStream.name,
  redemptions: redemptionStream.name,
  passkey_grants: passkeyGrantStream.name,
  failed_assertions: failureStream.name,
  notices: noticeStream.name,
  recovery_notices: recoveryNoticeStream.name,
  management_actions: actionStream.name,
};

type PersonalEvent = UserEvent | PasskeyEvent | SessionEvent | ChallengeEvent | NoticeEvent;

/** An event as its user may see it. An actor's id would identify a member of staff. */
export function toExportedEvent(event: StoredEvent, cipher: UserCipher): ExportedEvent {
  const { id, type, streamType, streamId, occurredAt, actor } = event;
  const shape = findEventType(type)?.data.shape;
  if (!shape) throw new NewerRelease(type);
  // Premises describe the app's settings, and not the person.
  const shown = Object.entries(event.data).filter(([name]) => name in shape && name !== 'premises');
  return {
    id,
    type,
    subject: `${streamType}/${streamId}`,
    occurred_at: occurredAt.toISOString(),
    caused_by: actor === null ? undefined : kindOf(actor),
    data: { ...Object.fromEntries(shown), ...privateFieldsOf(event as PersonalEvent, cipher) },
  };
}

function kindOf(actor: string): ExportedEvent['caused_by'] {
  if (actor.startsWith('opr_')) return 'operator';
  return actor === ROOT_ACTOR || actor.startsWith('key_') ? 'management_key' : 'maintenance';
}

/** A private field is exported only if it is named here, so that no token's id or nonce is. */
function privateFieldsOf({ type, data }: PersonalEvent, cipher: UserCipher): JsonObject {
  switch (type) {
    case 'user.created':
    case 'user.profile.updated':
      return { ...cipher.open(data.personal) };
    case 'user.identifier.created':
    case 'user.identifier.deleted':
      return { identifier: { ...data.identifier, ...cipher.open(data.personal) } };
    case 'user.locked_down':
      return { barred_addresses: cipher.open(data.barred_addresses) };
    case 'user.recovery.requested':
      return { identifier_ids: data.identifier_ids };
    case 'user.passkey.registered': {
      const { public_key, rp_id, imported_handle } = data.key;
      return {
        ...cipher.open(data.personal),
        ...{ public_key, rp_id, sign_count: data.sign_count },
        imported_user_handle: imported_handle && cipher.open(imported_handle).value,
      };
    }
    case 'user.passkey.used':
      return { sign_count: data.sign_count, backup_state: data.backup_state };
    case 'user.passkey.deleted':
    case 'passkey.renamed':
      return cipher.open(data.personal);
    case 'passkey.handle.learned':
      return {
        imported_user_handle: data.imported_handle && cipher.open(data.imported_handle).value,
      };
    case 'user.session.created':
      return {
        ...cipher.open(data.personal),
        granted_scopes: data.grants.map(({ scope }) => scope),
        dpop_key_thumbprint: data.dpop_key,
      };
    case 'challenge.opened':
      return data.personal ? cipher.open(data.personal) : {};
    case 'notice.issued':
      return cipher.open(data.personal);
    default:
      return {};
  }
}
