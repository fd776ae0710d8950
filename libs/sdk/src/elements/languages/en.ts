/** The texts of release 0.2.0. A table that a team wrote for it has just these. */
export const FIRST_TEXTS = {
  signIn: 'Sign in with a passkey',
  signedIn: 'You are signed in.',
  signInRefused: 'That passkey did not sign you in. Try another, or sign in another way.',

  passkeys: 'Your passkeys',
  noPasskeys: 'You have no passkey yet.',
  unnamed: 'Passkey',
  numbered: '{name} ({number})',
  addedOn: 'Added {date}',
  synced: 'Synced, last used {date}',
  onOneDevice: 'On one device, last used {date}',
  add: 'Add a passkey',
  added: 'The passkey was added.',
  rename: 'Rename',
  renameNamed: 'Rename {name}',
  nickname: 'Name of the passkey',
  save: 'Save',
  renamed: 'The passkey was renamed.',
  remove: 'Remove',
  removeNamed: 'Remove {name}',
  removeQuestion: 'Remove {name}? It will no longer sign you in.',
  removed: 'The passkey was removed.',
  retry: 'Try again',

  confirmTitle: 'Confirm that it is you',
  account: 'For the account {account}',
  approve: 'Approve',
  cancel: 'Cancel',
  codeTitle: 'Enter your code',
  codeByEmail: 'We have sent a code to your email address.',
  codeBySms: 'We have sent a code to your phone.',
  code: 'Code',
  confirm: 'Confirm',
  resend: 'Send a new code',
  resent: 'A new code is on its way.',

  'scope.prld:passkey:write': 'Approve a change to your passkeys',

  'error.cancelled': 'That was cancelled, or took too long.',
  'error.unsupported': 'This browser or device cannot use passkeys.',
  'error.refused': 'That was not allowed.',
  'error.failed': 'Something went wrong. Try again.',
  'error.network': 'There was no answer. Check your connection and try again.',
  'error.already_registered': 'This device already has a passkey for you.',
  'error.bad_check_code': 'That code is wrong or has expired.',
  'error.direct_scope_identifier_mismatch':
    'Sign out and sign in again. You can then add a passkey for ten minutes.',
  'error.login_incomplete': 'The sign-in could not be completed. Try again.',
  'error.outcome_unknown':
    'There was no answer, so this may have gone through. It is safe to try again: it will not happen twice.',
  'error.recovery_void':
    'This link has expired, has been used or has been replaced. Ask support for a new one.',
  'error.passkey_registration_failed': 'This passkey cannot be used here.',
  'error.rate_limited': 'There were too many tries. Wait a little.',
  'error.unauthorized': 'Your session has ended. Sign in again.',

  'cause.no_passkey': 'This needs a passkey, and you have none. Add a passkey first.',
  'cause.recovery_required':
    'To keep your account safe, this needs help from support. Contact them for a recovery link.',
};

/** Every text of the elements and the pages, in English. A placeholder such as `{name}` is filled in. */
export const TEXTS = {
  ...FIRST_TEXTS,

  'error.passkey_too_new':
    'For your safety, a new passkey cannot approve this yet. You can go on from {date}.',
  'cause.passkey_quarantined':
    'Your passkey is blocked, because it may have been copied. Contact support to use it again.',
  'cause.no_address':
    'This needs a verified email address or phone number, and your account has none. Contact support.',

  quarantined: 'Blocked, because it may have been copied. If you are unsure, remove it.',
  release: 'Unblock',
  releaseNamed: 'Unblock {name}',
  releaseQuestion: 'Unblock {name}? Any copy of it will work again too.',
  released: 'The passkey was unblocked.',

  'sessions.title': 'Where you are signed in',
  'sessions.unknownDevice': 'Unknown device',
  'sessions.current': 'This session',
  'sessions.started': 'Signed in {date}',
  'sessions.lastSeen': 'Last active {date}',
  'sessions.end': 'Sign out',
  'sessions.endNamed': 'Sign out {name}, signed in {date}',
  'sessions.ended': 'That session was signed out.',
  'sessions.endOthers': 'Sign out all other sessions',
  'sessions.endedOthers': 'All other sessions were signed out.',

  'recovery.title': 'Lost your passkeys?',
  'recovery.about':
    'If you cannot use any of them, you can ask to add a new one. We tell you at each of your addresses first, and for your safety there is a wait.',
  'recovery.request': 'Start a recovery',
  'recovery.requested': 'The recovery was requested.',
  'recovery.pending':
    'We are sending you a notice. The wait starts once it has been delivered. If none arrives, contact support.',
  'recovery.waiting':
    'You can add a new passkey from {date}. Log in again then, and come back here. Using one of your passkeys cancels the recovery.',
  'recovery.needsLogin':
    'The wait is over. Log out and log in again, then come back here within ten minutes. You have until {date}.',
  'recovery.ready':
    'The wait is over. We will send you a code, and you can then add your new passkey.',
  'recovery.finish': 'Finish the recovery',
  'recovery.finished': 'Your new passkey was added. Remove the ones that you have lost.',
  'recovery.cancel': 'Cancel the recovery',
  'recovery.cancelled': 'Your last recovery was cancelled.',
  'recovery.expired': 'Your last recovery was not finished in time.',

  'link.checking': 'Checking your link…',
  'link.unchecked': 'Your link could not be checked',
  'link.expired': 'This link has expired',
  'link.used': 'This link has already been used',
  'link.replaced': 'This link has been replaced or withdrawn',
  'link.void': 'This link no longer works',
  'link.invalid': 'This link is not valid',
  'link.invalidHelp':
    'Part of it may be missing. Open it again from the message, or contact support.',
  'link.support': 'Contact support',

  'recover.title': 'Create a new passkey',
  'recover.about':
    'Support has sent you this link so that you can get back into your account. Your device will ask for your fingerprint, face or PIN.',
  'recover.caution': 'Use a device of your own, and give this link to nobody.',
  'recover.create': 'Create a passkey',
  'recover.done': 'Your new passkey is ready',
  'recover.doneNext':
    'You can use it now. Then check your list of passkeys, and remove any that you have lost.',
  'recover.usedHelp':
    'If you made a passkey with it, use that passkey. If you did not, contact support now.',
  'recover.help':
    'If support has sent you a newer link, open that one. Otherwise ask them for a new one.',

  'notice.passkey_added': 'A passkey was added to your account',
  'notice.passkey_removed': 'A passkey was removed from your account',
  'notice.recovery_started': 'A recovery of your account was started',
  'notice.address_changed': 'An email address or phone number of your account was changed',
  'notice.passkey_cloned': 'One of your passkeys may have been copied',
  'notice.other': 'Something happened in your account',
  'notMe.when': 'When',
  'notMe.device': 'Device',
  'notMe.ip': 'IP address',
  'notMe.passkey': 'Passkey',
  'notMe.ifYou': 'If this was you, there is nothing to do.',
  'notMe.ifNot':
    'If it was not, lock your account. That signs out every session, and stops a password or a code from adding a passkey.',
  'notMe.willRemove': 'Passkeys that this removes: {count}.',
  'notMe.dispute': 'This was not me: lock my account',
  'notMe.unsure':
    'There was no answer, so your account may not be locked yet. Press the button again, or contact support.',
  'notMe.done': 'Your account is locked',
  'notMe.signedOut': 'Every session was signed out.',
  'notMe.removed': 'Passkeys removed: {count}.',
  'notMe.removedNone': 'No passkey was removed.',
  'notMe.next': 'What to do now',
  'notMe.changePassword':
    'Change your password, if you have one. Whoever knows it can still log in.',
  'notMe.kept':
    'Passkeys left on your account: {count}. Using one lifts the lock, so contact support at once if someone else may have one.',
  'notMe.keptNone':
    'Contact support. They will check who you are, and send you a link for a new passkey.',
  'notMe.usedHelp':
    'Your account was locked when it was used. If you have not done so yet, change your password and contact support.',
  'notMe.help':
    'It cannot lock your account. If something happened that was not you, change your password and contact support now.',

  'page.account': 'Account security',
  'page.locked':
    'Your account is locked, so a password or a code cannot add a passkey. Using one of your passkeys lifts the lock. If you have none, ask support for a recovery link.',
  'page.recover': 'Account recovery',
  'page.not-me': 'Was this you?',
  'page.about': 'See and change your passkeys, and check where you are signed in.',
  'page.continue': 'Continue',
  'page.fromApp': 'To get in without a passkey, log in to {app} and open this page from there.',
  'page.signedInAs': 'Signed in as {account}',
  'page.signOut': 'Sign out',
  'page.signedOut': 'You are signed out of this page.',
  'page.passkeysAbout': 'A passkey confirms that it is you with your fingerprint, face or PIN.',
  'page.sessionsAbout':
    'Sign out any that you do not recognise. This page and {app} each have a session of their own, even in the same browser.',
  'page.back': 'Back to {app}',
  'page.help': 'Need help?',
};
