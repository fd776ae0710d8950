import { z } from 'zod';

export const time = z.iso.datetime();
export const user_id = z.string().regex(/^usr_[0-9a-z]{26}$/);
export const session_id = z.string();
export const source = z.enum(['login', 'step_up']);
export const generation = z
  .int32()
  .min(0)
  .describe("Rises when all of a user's access is revoked. Older sessions and passkeys are void.");

/** A `Value` encrypted under its user's key. */
export type Sealed<Value> = string & { readonly sealedValue?: Value };

/** Every sealed field has this one schema, by which a test finds those that the export must open. */
export const SEALED_FIELD = z.string();

export function sealed<Value>(): z.ZodType<Sealed<Value>> {
  return SEALED_FIELD;
}
