import { countCharacters, type JsonObject, LIMITS } from '#libs/contracts';
import type { LoginAddress } from '#libs/streams';

/** Providers sign these with the same keys, and sometimes for the same audience. */
function isAnotherKindOfToken(type: string | undefined, claims: JsonObject): boolean {
  return (
    !/^(application\/)?(id_token\+)?jwt$/i.test(type ?? 'JWT') ||
    // A logout token, and the access tokens of Keycloak, Cognito, Entra and Okta.
    claims.events !== undefined ||
    (claims.typ ?? 'ID') !== 'ID' ||
    (claims.token_use ?? 'id') !== 'id' ||
    claims.scp !== undefined
  );
}

/** What is wrong with a token whose signature, issuer, audience and times have been verified. */
export function problemWithIdToken(
  type: string | undefined,
  claims: JsonObject,
  audience: string,
): string | undefined {
  const { sub, aud, azp } = claims;
  if (isAnotherKindOfToken(type, claims)) return 'it is not an ID token';
  if (Array.isArray(aud) && aud.length > 1 && azp !== audience) {
    return 'it has several audiences, and was issued to another of them';
  }
  const isUsable =
    typeof sub === 'string' &&
    sub !== '' &&
    sub.isWellFormed() &&
    countCharacters(sub) <= LIMITS.nameCharacters;
  return isUsable ? undefined : 'its sub cannot be an external id';
}

/** The email address and the phone number that a token names, as the provider wrote them. */
export function addressesOf(claims: JsonObject): LoginAddress[] {
  const offered = [
    ['email_address', claims.email, claims.email_verified],
    ['phone_number', claims.phone_number, claims.phone_number_verified],
  ] as const;
  return offered.flatMap(([type, value, flag]) => {
    // Some providers send the flag as a string.
    const verified = flag === true || flag === 'true';
    return typeof value === 'string' ? { type, value, verified, source: 'id_token' } : [];
  });
}
