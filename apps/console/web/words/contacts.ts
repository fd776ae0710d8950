import type { Schemas } from 'keyloom-sdk/browser';

/** An email address or a phone number. Only a verified one is an identifier, and gets codes. */
export interface Contact {
  type: 'email_address' | 'phone_number';
  value: string;
  isVerified: boolean;
}

/** A user's identifiers, and then the unverified addresses that the app's own login gave. */
export function contactsOf({ identifiers, addresses = [] }: Schemas['UserInfo']): Contact[] {
  const verified = identifiers.flatMap(({ type, value }) =>
    type === 'passkey' ? [] : { type, value, isVerified: true },
  );
  // One that was given as verified and is no identifier has been removed since.
  const unverified = addresses.flatMap(({ type, value, verified }) =>
    verified ? [] : { type, value, isVerified: false },
  );
  return [...verified, ...unverified].filter(
    ({ value }, index, all) => all.findIndex((each) => each.value === value) === index,
  );
}
