import type { CloudEvent } from './cloud-event.js';

/** The events that change how many passkeys a user has. */
export const PASSKEY_CHANGES = ['user.passkey.registered', 'user.passkey.deleted'] as const;

export type PasskeyChange = CloudEvent<(typeof PASSKEY_CHANGES)[number]>;

/** A user's row in the `has_passkey` read model. */
export interface PasskeyStatus {
  version: number;
  event_id: string;
  passkey_count: number;
  generation: number;
}

/** Each change carries the whole status, so the one with the highest version is all that counts. */
export function statusAfter({ id, streamversion, data }: PasskeyChange): PasskeyStatus {
  return {
    version: streamversion,
    event_id: id,
    passkey_count: data.passkey_count,
    generation: data.generation,
  };
}
