import { expect, test } from '@jest/globals';
import { RecipientDeferred, RecipientRejected } from './recipient-rejected.js';
import { smtpFailureOf } from './smtp-failure.js';

const failureOf = (command, response) =>
  smtpFailureOf({ code: 'EENVELOPE', command, response, responseCode: parseInt(response) });

test.each([
  '550 5.1.1 <ada@example.com>: Recipient address rejected: User unknown in local recipient table',
  '450 4.1.2 <ada@example.com>: Recipient address rejected: Domain not found',
  '556 5.1.10 <ada@example.com>: Recipient address rejected: Domain does not accept mail (nullMX)',
  '501 5.1.3 Bad recipient address syntax',
  '550-5.1.1 The email account that you tried to reach does not exist.',
  '552 5.2.2 Mailbox full',
  '452 4.2.2 Mailbox full',
  '550 5.1.0 Requested action not taken: mailbox unavailable',
  '550 Unrouteable address',
  '550 5.1.1 <"relay denied"@example.com>: User unknown',
])('"%s" to RCPT TO is about the recipient', (response) => {
  const failure = failureOf('RCPT TO', response);
  expect(failure).toBeInstanceOf(RecipientRejected);
  expect(failure instanceof RecipientDeferred).toBe(response.startsWith('4'));
  expect(failure.message).not.toContain('@');
});

test.each([
  ['RCPT TO', '554 5.7.1 <ada@example.com>: Relay access denied', /does not relay/],
  ['RCPT TO', '454 4.7.1 <ada@example.com>: Relay access denied', /does not relay/],
  ['RCPT TO', '550 relay not permitted', /does not relay/],
  ['RCPT TO', '550 5.7.64 TenantAttribution; Relay Access Denied', /does not relay/],
  ['RCPT TO', '553 5.7.1 <a@b.example>: Sender address rejected: not owned by user', /email\.from/],
  ['RCPT TO', '550 5.1.0 <a@b.example>: Sender address rejected: User unknown', /email\.from/],
  ['RCPT TO', '450 4.1.8 <a@b.example>: Sender address rejected: Domain not found', /email\.from/],
  ['RCPT TO', '550-Unrouteable address\n550 Sender verify failed', /email\.from/],
  ['RCPT TO', '504 5.5.2 <pod>: Helo command rejected: need fully-qualified hostname', /greeting/],
  ['RCPT TO', '554 5.7.1 <unknown[10.0.0.7]>: Client host rejected: Access denied', /IP address/],
  ['RCPT TO', '530 5.7.0 Authentication required', /password/],
  ['RCPT TO', '554 5.7.1 <ada@example.com>: Recipient address rejected: Access denied', /its log/],
  ['RCPT TO', '451 4.3.0 <ada@example.com>: Temporary lookup failure', /busy/],
  ['RCPT TO', '550 No', /its log/],
  ['MAIL FROM', '550 5.1.1 User unknown', /email\.from/],
  ['MAIL FROM', '530 5.7.57 Client not authenticated to send mail', /password/],
  ['MAIL FROM', '530 5.7.0 Must issue a STARTTLS command first', /TLS/],
  ['MAIL FROM', '452 4.3.1 Insufficient system storage', /busy/],
  ['DATA', '554 5.2.2 mailbox full', /554 5\.2\.2 to DATA/],
  ['DATA', '550 5.7.60 SMTP; Client does not have permissions to send as this', /email\.from/],
  ['EHLO', '421-4.7.0 Try again later, closing connection. (EHLO)', /greeting/],
  ['CONN', '421 4.3.2 Service not available', /421 4\.3\.2 to the connection/],
  ['AUTH PLAIN', '535 5.7.8 Username and Password not accepted', /password/],
  ['AUTH PLAIN', '454 4.7.0 Temporary authentication failure', /busy/],
  ['AUTH LOGIN', '535 5.7.139 Authentication unsuccessful', /Microsoft 365/],
  ['MAIL FROM', '550 5.7.30 Basic authentication is not supported for Client', /Microsoft 365/],
])("%s, answered with %j, is the operator's to fix", (command, response, advice) => {
  const failure = failureOf(command, response);
  expect(failure).not.toBeInstanceOf(RecipientRejected);
  expect(failure.message).toMatch(advice);
  expect(failure.message).not.toContain('@');
});

test("a failure without a reply is named by the system's code", () => {
  const error = { code: 'ESOCKET', originalCode: 'ECONNREFUSED', command: 'CONN' };
  expect(smtpFailureOf(error).message).toBe('SMTP failed (ECONNREFUSED)');
});
