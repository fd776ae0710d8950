import { MAX_CODE_LOGINS } from '#libs/app-settings';
import { ApiError, type CodeLoginConfig } from '#libs/contracts';

function requireKnown(all: CodeLoginConfig[], id: string): void {
  if (!all.some((login) => login.id === id)) {
    throw new ApiError('not_found', 'There is no such login config.');
  }
}

export function addCodeLogin(all: CodeLoginConfig[], login: CodeLoginConfig): CodeLoginConfig[] {
  if (all.length >= MAX_CODE_LOGINS) {
    throw new ApiError('bad_request', `An app has at most ${MAX_CODE_LOGINS} login configs.`);
  }
  return replaceCodeLogin([...all, login], login);
}

/** A channel has one default: the latest to claim it. */
export function replaceCodeLogin(
  all: CodeLoginConfig[],
  login: CodeLoginConfig,
): CodeLoginConfig[] {
  requireKnown(all, login.id);
  return all.map((each) => {
    if (each.id === login.id) return login;
    const losesDefault = login.is_default && each.channel_type === login.channel_type;
    return losesDefault ? { ...each, is_default: false } : each;
  });
}

export function removeCodeLogin(all: CodeLoginConfig[], id: string): CodeLoginConfig[] {
  requireKnown(all, id);
  return all.filter((login) => login.id !== id);
}
