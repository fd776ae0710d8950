export interface Failure {
  /** For a chart. */
  label: string;
  /** It follows "Sign-in refused:". */
  cause: string;
  /** What the support desk can do about it. */
  advice: string;
}

const TRY_AGAIN = 'Ask them to reload the page and try again.';
const FOR_DEVELOPERS = 'If it keeps happening, tell the team that builds the app.';
const USE_ANOTHER = 'Ask them to choose another passkey. If they have none, start a recovery.';

/** By the `detail` of `user.passkey.assertion_failed`, or by its `reason` where it has none. */
const FAILURES = new Map<string, Failure>(
  Object.entries({
    removed_credential: {
      label: 'Passkey was removed',
      cause: 'this passkey had been removed',
      advice:
        'A device still offers it. If the attempt was theirs, ask them to choose another passkey, or start a recovery.',
    },
    unknown_credential: {
      label: 'Unknown passkey',
      cause: 'this app does not know the passkey',
      advice: USE_ANOTHER,
    },
    passkey_quarantined: {
      label: 'Passkey in quarantine',
      cause: 'the passkey is in quarantine, because it seems to have been copied',
      advice: 'Remove the passkey, or release it if you know why its counter went back.',
    },
    user_suspended: {
      label: 'Account suspended',
      cause: 'the account was suspended',
      advice: 'Find out why it was suspended before you reactivate it.',
    },
    user_not_verified: {
      label: 'No PIN or biometrics',
      cause: 'the device did not check a PIN, fingerprint or face',
      advice: 'Ask them to set a screen lock, or a PIN on their security key.',
    },
    user_not_present: {
      label: 'Not confirmed on the device',
      cause: 'nobody confirmed it on the device',
      advice: 'Ask them to try again, and to touch the key or confirm the prompt.',
    },
    bad_signature: {
      label: 'Wrong signature',
      cause: 'the passkey’s signature was wrong',
      advice:
        'The device is faulty, or someone is imitating the passkey. If it was not them, tell the security team.',
    },
    counter_did_not_rise: {
      label: 'Possibly a copied passkey',
      cause: 'the passkey’s counter did not rise, so it may have been copied',
      advice: 'Lock down the account without keeping this passkey, and tell the security team.',
    },
    wrong_origin: {
      label: 'Site not allowed',
      cause: 'it came from a site that this app does not allow',
      advice:
        'Ask which address they opened. If it is one of yours, it is missing from the passkey settings.',
    },
    wrong_rp_id: {
      label: 'Passkey for another domain',
      cause: 'the passkey is for another domain',
      advice: `The app’s domain may have changed. ${USE_ANOTHER}`,
    },
    wrong_challenge: {
      label: 'Answer to another attempt',
      cause: 'the device answered another sign-in attempt',
      advice: 'Ask them to close other tabs and try again.',
    },
    wrong_user_handle: {
      label: 'Passkey names another user',
      cause: 'the passkey names another account',
      advice: `It may have been imported wrongly. ${USE_ANOTHER}`,
    },
    token_expired: {
      label: 'Took too long',
      cause: 'the prompt was open for too long',
      advice: TRY_AGAIN,
    },
    token_used: {
      label: 'Sent twice',
      cause: 'the same attempt was sent twice',
      advice: `${TRY_AGAIN} ${FOR_DEVELOPERS}`,
    },
    token_forged: {
      label: 'Not started here',
      cause: 'the attempt was not started by this app',
      advice: `${TRY_AGAIN} ${FOR_DEVELOPERS}`,
    },
    malformed: {
      label: 'Unreadable answer',
      cause: 'the device’s answer could not be read',
      advice: `Ask them to update their browser. ${FOR_DEVELOPERS}`,
    },
    no_credentials: {
      label: 'No passkey',
      cause: 'they had no passkey to use',
      advice: USE_ANOTHER,
    },
  }),
);

const UNRECORDED: Failure = {
  label: 'Cause not recorded',
  cause: 'the cause was not recorded',
  advice: 'Ask them to try again, which records the cause.',
};

export function failureOf(detail: string): Failure {
  return (
    FAILURES.get(detail === 'sign_count_replay' ? 'counter_did_not_rise' : detail) ?? UNRECORDED
  );
}
