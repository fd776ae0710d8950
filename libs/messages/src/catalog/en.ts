/** Every text of a mail or text message. `config/texts` names these keys, so they are for ever. */
export const en = {
  'code.subject': 'Your code for {app}',
  'code.mail': 'Your code is {code}',
  'code.sms': '{code} is your code for {app}.',
  'code.warning': 'Do not share it.',
  'code.login': 'It signs you in.',
  'code.step_up': 'It approves an action on your account.',
  'code.passkey': 'It lets someone add or change a passkey.',
  'code.add_address': 'It adds this address to an account.',
  'code.unasked': 'If you did not ask for it, ignore this message.',
  'code.unasked_step_up': 'If you did not ask for it, someone else may be signed in as you.',
  'metadata.amount': 'Amount',
  'metadata.currency': 'Currency',
  'metadata.payee': 'Payee',

  'notice.subject': '{app}: {title}',
  'notice.passkey_added.title': 'A passkey was added',
  'notice.passkey_added.body':
    'A passkey was added to your {app} account. Whoever has it can sign in as you.',
  'notice.passkey_removed.title': 'A passkey was removed',
  'notice.passkey_removed.body':
    'A passkey was removed from your {app} account, and no longer works.',
  'notice.recovery_by_desk.title': 'Support started a recovery',
  'notice.recovery_by_desk.body':
    'Support has issued a link that adds a new passkey to your {app} account.',
  'notice.recovery_requested.title': 'A recovery was requested',
  'notice.recovery_requested.body':
    'Someone who is signed in to your {app} account says that they have lost all its passkeys. After a wait, they can add a new one. Using any of your passkeys cancels this.',
  'notice.address_added.title': 'An address was added',
  'notice.address_added.body': 'An email address or phone number was added to your {app} account.',
  'notice.address_removed.title': 'An address was removed',
  'notice.address_removed.body':
    'An email address or phone number was removed from your {app} account.',
  'notice.address_changed.title': 'An address was changed',
  'notice.address_changed.body':
    'An email address or phone number of your {app} account was changed.',
  'notice.passkey_cloned.title': 'A passkey may have been copied',
  'notice.passkey_cloned.body':
    'What looks like a copy of one of your {app} passkeys was used. That attempt was refused, but the passkey still works. Consider replacing it. Remove any passkey that you do not recognise.',
  'notice.passkey_quarantined.title': 'A passkey was blocked',
  'notice.passkey_quarantined.body':
    'What looks like a copy of one of your {app} passkeys was used. The passkey is blocked and its sessions have ended. Support or another of your passkeys can release it. Remove any passkey that you do not recognise.',
  'notice.locked_down.title': 'Your account was locked',
  'notice.locked_down.body':
    'Your {app} account was locked to protect it, and all its sessions have ended. To unlock it, use a passkey that you still have, or ask support for a recovery.',

  'notice.time': 'Time',
  'notice.device': 'Device',
  'notice.device_name': '{browser} on {system}',
  'notice.passkey': 'Passkey',
  'notice.wait': 'Waiting time',
  'notice.if_you': 'If this was you, there is nothing to do.',
  'notice.if_you_asked':
    'If this was you, log in again once the wait is over, and finish the recovery within seven days.',
  'notice.lock':
    'Lock your account now. The link works for up to seven days, and never asks for a password.',
  'notice.button': 'This was not me',
  'notice.not_you': 'Not you?',

  more: 'and {count} more',
  'help.link': 'Get help: {url}',
  'help.contact': 'Contact support.',
};

export type TextKey = keyof typeof en;
export type Catalog = Record<TextKey, string>;
