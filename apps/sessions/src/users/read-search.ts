import { isId } from '#libs/contracts';
import type { Lookup } from '#libs/personal-data';
import { normalizeDigits, normalizeIfValid } from '#libs/validation';

/** Everything that a typed text could be. An external id can look like any of the others. */
export interface Search {
  userId?: string;
  lookups: Lookup[];
}

export function readSearch(typed: string): Search {
  const text = typed.replace(/\p{Cf}/gu, '').trim();
  // A mail program copies `Name <address>` or a `mailto:` link.
  const email = (/<([^<>]*)>$/.exec(text)?.[1] ?? text).replace(/^mailto:([^?]*).*/i, '$1');
  // People write the plus as 00 or leave it out, and in a query an unescaped one arrives as a space.
  const phone = normalizeDigits(text).replace(/^(tel:)?(00)?(?=\d)/i, '+');
  const addresses = [
    normalizeIfValid({ type: 'email_address', value: email.trim().replaceAll(' ', '+') }),
    normalizeIfValid({ type: 'phone_number', value: phone }),
  ];
  return {
    userId: isId('usr', text.toLowerCase()) ? text.toLowerCase() : undefined,
    lookups: [
      ...[typed, text, text.toLowerCase()].map((value): Lookup => ({ type: 'external_id', value })),
      ...addresses.filter((each) => each !== undefined),
    ],
  };
}
