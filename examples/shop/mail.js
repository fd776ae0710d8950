// The shop's own mail. Keyloom sends its notices and codes by itself.
import { createTransport } from 'nodemailer';

const transport = process.env.SMTP_URL ? createTransport(process.env.SMTP_URL) : undefined;

export const canMail = transport !== undefined;

/** A login does not wait for the mail server. If this fails, the next login mails the link again. */
export function mailConfirmation(address, link) {
  transport
    ?.sendMail({
      from: 'Coffee shop <shop@example.com>',
      to: { name: '', address },
      subject: 'Confirm your address',
      text: `Open this link to confirm your address for the coffee shop:\n\n${link}\n`,
    })
    .catch((error) => console.error(`A confirmation was not mailed: ${error.code}`));
}
