const SECRET_NAME =
  /^(MASTER_KEY|SERVICE_KEY|MANAGEMENT_API_KEY)(_SECONDARY)?$|_(PASSWORD|SECRET)$/;
const PASSWORD_IN_URL = /^\w+:\/\/[^:/]*:(.+)@|[?&]password=([^&]+)/;
// Anything shorter, such as `keyloom` or `postgres`, would blot out ordinary words and so show itself.
const MIN_LENGTH = 9;

/** No check prints a secret, but some quote a server, which may repeat what it was sent. */
export function hideSecrets(text: string, variables: NodeJS.ProcessEnv): string {
  return Object.entries(variables)
    .flatMap(([name, value = '']) =>
      SECRET_NAME.test(name) ? [value.trim()] : (PASSWORD_IN_URL.exec(value)?.slice(1) ?? []),
    )
    .filter((secret: string | undefined) => secret !== undefined && secret.length >= MIN_LENGTH)
    .reduce((rest, secret) => rest.replaceAll(secret, '[hidden]'), text);
}
