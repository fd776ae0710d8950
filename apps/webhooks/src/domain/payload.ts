import type { JsonObject } from '#libs/contracts';
import type { CloudEvent } from '#libs/streams';

/** An event's public data with its personal values put back. An erased user has none. */
export function toPayload(event: CloudEvent, personal: JsonObject = {}): JsonObject {
  const payload = { ...event.data, stream_version: event.streamversion, actor: event.actor };
  if ('credential' in payload) {
    return { ...payload, credential: { ...payload.credential, nickname: '', ...personal } };
  }
  if ('identifier' in payload) {
    return { ...payload, identifier: { ...payload.identifier, ...personal } };
  }
  return { ...payload, ...personal };
}
