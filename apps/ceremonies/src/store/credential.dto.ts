import { z } from 'zod';
import { named } from '#libs/http';
import { UserCipher } from '#libs/personal-data';
import { EVENT_TYPES } from '#libs/streams';
import { type NewPasskey, toCredential } from '../domain/passkeys.js';

/** A passkey as the API shows it. */
export const Credential = named('Credential', {
  ...EVENT_TYPES['user.passkey.registered'].data.shape.credential.shape,
  nickname: z.string(),
  quarantined: z.literal(true).optional().describe('Present while it is stopped as a clone.'),
});
export type Credential = z.infer<typeof Credential>;

export const CredentialList = named('CredentialList', { credentials: z.array(Credential) });
export type CredentialList = z.infer<typeof CredentialList>;

export function presentPasskey(passkey: NewPasskey, cipher: UserCipher): Credential {
  return {
    ...toCredential(passkey),
    ...cipher.open(passkey.personal),
    quarantined: passkey.quarantined,
  };
}
