import type { Channel } from './app-settings.js';
import type { Frame } from './origins.js';

/** A passkey's verified assertion. */
export interface PasskeyPremise {
  kind: 'passkey';
  serial: number;
  /** These two are absent where release 0.1.0 verified the assertion. */
  origin?: string;
  user_verified?: boolean;
  /** Present if it was made in a cross-origin frame. */
  frame?: Frame;
  /** In a step-up: the step's nonce, and the word of `ceremonies` that the passkey answered it. */
  nonce?: string;
  voucher?: string;
}

/**
 * Something that a login or a step-up rests on. Its token lists them all, and each is checked again
 * whenever the token is used. A `fingerprint` is a hash of values that the client must not see.
 */
export type Premise =
  | PasskeyPremise
  | { kind: 'passkey_login' }
  | { kind: 'identifier'; id: string }
  | { kind: 'delivery'; channel: Channel }
  | { kind: 'code_login'; config_id: string; channel: Channel; code_size: number; signup: boolean }
  | { kind: 'migration'; fingerprint: string }
  | { kind: 'management_key'; id: string }
  | { kind: 'operator'; id: string; generation: number }
  | { kind: 'recovery'; token_id: string }
  | { kind: 'recovery_request'; id: string }
  | { kind: 'delegation'; fingerprint: string }
  | { kind: 'custom_step'; key: string; fingerprint: string };

/** The serials of the passkeys among `premises`. */
export function passkeySerialsOf(premises: Premise[]): number[] {
  return premises.flatMap((premise) => (premise.kind === 'passkey' ? [premise.serial] : []));
}

/** The id of the recovery without the desk that a step-up finishes, if it does. */
export function recoveryRequestOf(premises: Premise[] = []): string | undefined {
  return premises.find((premise) => premise.kind === 'recovery_request')?.id;
}
