import {
  admitsFrame,
  ceremonyOriginsOf,
  hasExpired,
  hashJson,
  migrationSourceOf,
  NewerRelease,
  type PasskeyPremise,
  type Premise,
} from '#libs/contracts';
import { type Account, type App, type Passkeys, usablePasskeys, type User } from '#libs/streams';
import { requestInForce } from './self-recovery.js';

/** What premises are checked against. A user who is only now signing up has no `user` yet. */
export interface Facts {
  app: App;
  user?: User;
  passkeys?: Passkeys;
  /** For a migration. */
  externalId?: string | null;
  /** For a handover: the ids of `MANAGEMENT_API_KEY` and its secondary. */
  rootKeyIds?: string[];
  /** For a handover from the console: the user of the operator who made it. */
  operator?: User | null;
}

/** A hook's query is sealed anew with each write, so it is no part of the hook's identity. */
function withoutQuery(url: string): string {
  return url.replace(/\?.*/, '');
}

/** The hook or the provider that vouched for a login, and the external id that it named. */
export function migrationPremise(source: string, externalId: string | null): Premise {
  return { kind: 'migration', fingerprint: hashJson([withoutQuery(source), externalId]) };
}

/** The hook that decided, and what it was told of the user's identifiers. */
export function delegationPremise(url: string, account: Account): Premise {
  const contacts = account.user.identifiers.map(({ id }) => id);
  const hasPasskey = usablePasskeys(account).length > 0;
  return { kind: 'delegation', fingerprint: hashJson([withoutQuery(url), contacts, hasPasskey]) };
}

/** A custom step, and the key set that verified it. */
export function customStepPremise(app: App, key: string): Premise {
  return { kind: 'custom_step', key, fingerprint: hashJson([app.settings.stepup?.jwks_url]) };
}

/** Whether a premise that is made from today's facts is among those that a token was given. */
export function includesPremise(premises: Premise[], wanted: Premise): boolean {
  return premises.some((premise) => hashJson(premise) === hashJson(wanted));
}

/** What no longer holds, worded for the caller, or nothing if every premise does. */
export function brokenPremise(premises: Premise[], facts: Facts): string | undefined {
  return premises.map((premise) => problemWith(premise, facts)).find(Boolean);
}

function problemWith(premise: Premise, facts: Facts): string | undefined {
  const { app, user } = facts;
  const unless = (holds: unknown, problem: string): string | undefined =>
    holds ? undefined : problem;

  switch (premise.kind) {
    case 'passkey':
      return problemWithPasskey(premise, facts);
    case 'passkey_login':
      return unless(app.settings.passkey?.login_enabled, 'passkey sign-in has been switched off');
    case 'identifier':
      return unless(
        user?.identifiers.some(({ id }) => id === premise.id),
        "the code went to an address that is no longer the user's",
      );
    case 'delivery':
      return unless(
        app.settings.delivery?.[premise.channel],
        `delivery by ${premise.channel} has been switched off`,
      );
    case 'code_login': {
      const config = app.settings.code_logins?.find(({ id }) => id === premise.config_id);
      const isAsLax =
        config?.channel_type === premise.channel && config.code_size <= premise.code_size;
      return unless(
        isAsLax && (config.allow_signup || !premise.signup),
        'its login config has changed',
      );
    }
    case 'migration': {
      const source = app.settings.migration && migrationSourceOf(app.settings.migration);
      return unless(
        source && includesPremise([premise], migrationPremise(source, facts.externalId ?? null)),
        "the migration hook or the user's external id has changed",
      );
    }
    case 'management_key':
      return unless(
        facts.rootKeyIds?.includes(premise.id) ||
          app.settings.management_keys?.some((key) => key.id === premise.id && !hasExpired(key)),
        'the management key that made it has been revoked, or has expired',
      );
    case 'operator':
      return unless(
        facts.operator?.generation === premise.generation,
        'the operator who made it has been removed',
      );
    case 'recovery':
      return unless(
        user?.recoveryTokenId === premise.token_id,
        'a newer recovery token has been made',
      );
    case 'recovery_request':
      return unless(
        user &&
          facts.passkeys &&
          requestInForce(premise.id, { app, user, passkeys: facts.passkeys }),
        'the recovery has been completed or cancelled',
      );
    case 'custom_step':
      return unless(
        app.settings.stepup?.step_keys.some(({ key }) => key === premise.key) &&
          includesPremise([premise], customStepPremise(app, premise.key)),
        `the step ${premise.key} or its jwks_url has changed`,
      );
    case 'delegation':
      // `requireStillAllowed` checks it, together with the entry that names the hook.
      return undefined;
    default:
      throw new NewerRelease('a premise of this token');
  }
}

function problemWithPasskey(
  premise: PasskeyPremise,
  { app, user, passkeys }: Facts,
): string | undefined {
  const settings = app.settings.passkey;
  if (!settings) return 'passkeys have been switched off';
  const usable = user && passkeys ? usablePasskeys({ app, user, passkeys }) : [];
  const passkey = usable.find(({ serial }) => serial === premise.serial);
  if (!passkey) return 'its passkey has been removed, or is for another rp_id';
  if (passkey.quarantined) return 'its passkey is in quarantine';
  if (
    premise.origin !== undefined &&
    !ceremonyOriginsOf(settings, app.pagesOrigin).includes(premise.origin)
  ) {
    return 'its origin is no longer allowed';
  }
  if (premise.frame && !admitsFrame(settings, premise.frame)) {
    return 'the page that framed it is no longer allowed';
  }
  if (premise.user_verified === false && settings.user_verification === 'required') {
    return 'user verification is now required';
  }
  return undefined;
}
