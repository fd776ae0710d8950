import { isEmail, IsIn } from 'class-validator';
import { parsePhoneNumberFromString } from 'libphonenumber-js';
import { CONTACT_TYPES, type ContactType, type Identifier, invalidFields } from '#libs/contracts';
import { Text } from './field-rules.js';
import { normalizeDigits } from './typed-digits.js';

export class IdentifierDto implements Identifier {
  @IsIn(CONTACT_TYPES)
  type!: ContactType;

  @Text(320, 0)
  value!: string;
}

/** The one spelling under which an identifier is stored and found. */
export function normalizeIdentifier({ type, value }: Identifier, field = 'value'): Identifier {
  const normal = normalizeIfValid({ type, value });
  if (normal) return normal;
  const message =
    type === 'email_address'
      ? 'is not an email address'
      : 'is not a phone number with its country code, such as +14155550123';
  throw invalidFields([{ field, message }], 'invalid_identifier');
}

/** The same, but it returns nothing for a value that is not of its type. */
export function normalizeIfValid({ type, value }: Identifier): Identifier | undefined {
  // Address books wrap copied values in invisible direction marks.
  const text = value.replace(/\p{Cf}/gu, '').trim();
  const normal = type === 'email_address' ? normalizeEmail(text) : normalizePhone(text);
  return normal ? { type, value: normal } : undefined;
}

function normalizeEmail(text: string): string | undefined {
  const email = text.toLowerCase().normalize('NFC');
  // A quoted local part could carry line breaks into a mail header.
  const isPlain = email.isWellFormed() && !/["\s]/.test(email);
  return isPlain && isEmail(email) ? email : undefined;
}

function normalizePhone(text: string): string | undefined {
  const plain = normalizeDigits(text)
    .replace(/^tel:/i, '')
    .replace('\u2795', '+')
    .replace(/^\(\+/, '+(');
  const phone = parsePhoneNumberFromString(plain, { extract: false });
  return phone?.isPossible() && !phone.ext ? phone.number : undefined;
}
