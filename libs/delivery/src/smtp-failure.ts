import { codeOf, OutboundError } from '#libs/outbound';
import { RecipientDeferred, RecipientRejected } from './recipient-rejected.js';

/** What nodemailer adds to an error. */
interface SmtpError {
  command?: string;
  response?: string;
  responseCode?: number;
  originalCode?: string;
}

// An enhanced status code (RFC 3463) follows the reply code.
const ENHANCED_STATUS = /^\d{3}[ -]#?([45]\.\d{1,3}\.\d{1,3})\b/;
// A bad address or domain, a mailbox that is disabled or full, or a name that needs SMTPUTF8.
const RECIPIENT_STATUS = /^[45]\.(1\.([12346]|10)|2\.[12]|6\.7)$/;
// For servers that give no status, such as Exim, or only a general one.
const RECIPIENT_WORDS =
  /(unknown|no such|invalid) (user|recipient|mailbox)|(user|recipient) (unknown|not found)|mailbox (unavailable|not found)|unroute?able address/i;

const USE_ANOTHER_WAY =
  'Microsoft 365 takes no password for SMTP from this account; use a connector, Azure Communication Services or a hook';
const CHECK_CREDENTIALS = 'check the user and password in email.smtp_url';
const CHECK_SENDER = 'check that this account may send as email.from';
const CHECK_GREETING = "the server refuses Keyloom's greeting or its IP address";

/**
 * Signs of the operator's faults, in the command and its reply. The first match counts. The command
 * alone does not tell, because Postfix holds back most refusals until `RCPT TO`.
 */
const OPERATOR_FAULTS: [sign: RegExp, advice: string][] = [
  [/ 5\.7\.139 |basic authentication is (not supported|disabled)/i, USE_ANOTHER_WAY],
  [/^STARTTLS|must issue a STARTTLS/i, 'the server and Keyloom did not agree on TLS'],
  [/^(EHLO|HELO)|helo command rejected|client host rejected/i, CHECK_GREETING],
  [/^AUTH 5|^[A-Z ]+ 530|authentication (is )?required|not authenticated/i, CHECK_CREDENTIALS],
  [
    /relay(ing)? (access )?(denied|not permitted)|unable to relay/i,
    'the server does not relay for Keyloom; give it credentials, or have it admit this IP address',
  ],
  [
    /^MAIL FROM 5|sender (address rejected|verify failed)| [45]\.1\.[78] | 5\.7\.60 /i,
    CHECK_SENDER,
  ],
];

/** Says whose fault a failure is. It repeats only codes: a server's own words can quote the recipient. */
export function smtpFailureOf(error: unknown): OutboundError {
  const { command = '', response = '', responseCode, originalCode } = error as SmtpError;
  if (!responseCode) return new OutboundError(`SMTP failed (${originalCode ?? codeOf(error)})`);

  const step = command.startsWith('AUTH') ? 'AUTH' : command;
  const status = ENHANCED_STATUS.exec(response)?.[1] ?? '';
  const codes = `${responseCode} ${status}`.trim();
  const answer = `the mail server answered ${codes} to ${step === 'CONN' ? 'the connection' : step}`;
  // Whoever chooses the address must not choose the verdict.
  const words = response.replace(/<[^>]*>|\S*@\S*/g, '');

  const fault = OPERATOR_FAULTS.find(([sign]) => sign.test(`${step} ${words}`));
  if (fault) return new OutboundError(`${answer}: ${fault[1]}`);
  const namesRecipient =
    RECIPIENT_STATUS.test(status) || (responseCode >= 500 && RECIPIENT_WORDS.test(words));
  if (step === 'RCPT TO' && namesRecipient) {
    const Refusal = responseCode < 500 ? RecipientDeferred : RecipientRejected;
    return new Refusal(`${answer}: it does not accept this recipient`);
  }
  const advice = responseCode < 500 ? 'it is busy, or limits this account' : 'its log says why';
  return new OutboundError(`${answer}: ${advice}`);
}
