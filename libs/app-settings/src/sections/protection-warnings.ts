import { type AppSettings, PASSKEY_WRITE_SCOPE, type ScopeEntry } from '#libs/contracts';

const OPEN_TO =
  'This app has step-up by passkey, but its protection level is compatible. Someone with only a password ' +
  'or a code can add a passkey of their own and pass the step-up with it; a stolen access token can remove ' +
  'every passkey with me/revoke?target=all; sessions and grants outlive the removal of their passkey; and ' +
  'grants/redeem accepts an approval without its metadata. Set config/protection to strict.';

const NO_WAY_TO_ADD =
  `No step-up entry for ${PASSKEY_WRITE_SCOPE} has a verify_passkey step. Under strict, a user who has a ` +
  'passkey cannot step up to add or remove one. Add such an entry, or remove them all to get the built-in one.';

const SHARED_WITH_EVERY_SESSION =
  `An entry for ${PASSKEY_WRITE_SCOPE} is profile-bound. Once a passkey has earned that grant, every session of ` +
  'the user can change passkeys, even one that only a password signed in. Make it session-bound or single-use.';

function asksForPasskey({ direct }: ScopeEntry): boolean {
  return direct?.steps.some(({ key }) => key === 'verify_passkey') ?? false;
}

/** What the step-up settings and the protection level leave open, or shut, when taken together. */
export function protectionWarnings({ stepup, protection, passkey }: AppSettings): string[] {
  const entries = stepup?.allowed_scopes ?? [];
  if (protection?.level !== 'strict') {
    // A delegation hook can ask for a passkey too.
    const mayAsk = (entry: ScopeEntry): boolean =>
      asksForPasskey(entry) || Boolean(entry.delegated && passkey);
    return entries.some(mayAsk) ? [OPEN_TO] : [];
  }
  const forWriting = entries.filter(({ scope }) => scope === PASSKEY_WRITE_SCOPE);
  const isShut =
    forWriting.length > 0 && !forWriting.some((entry) => asksForPasskey(entry) || entry.delegated);
  if (isShut) return [NO_WAY_TO_ADD];
  const isShared = forWriting.some(
    (entry) => asksForPasskey(entry) && entry.direct?.grant_mode === 'profile-bound',
  );
  return isShared ? [SHARED_WITH_EVERY_SESSION] : [];
}
