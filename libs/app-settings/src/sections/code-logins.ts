import { IsBoolean, IsIn } from 'class-validator';
import {
  type Channel,
  CHANNELS,
  type CodeLoginConfig,
  DEFAULT_CODE_SIZE,
  invalidFields,
} from '#libs/contracts';
import { Integer, Scopes } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    code_logins?: CodeLoginConfig[];
  }
}

export const MAX_CODE_LOGINS = 20;

export class CodeLoginSettingsDto implements Omit<CodeLoginConfig, 'id'> {
  @IsIn(['otp'])
  config_type: string = 'otp';

  @IsIn(CHANNELS)
  channel_type!: Channel;

  @IsBoolean()
  is_default: boolean = false;

  @Scopes()
  granted_scopes: string[] = [];

  @Integer(4, 10)
  code_size: number = DEFAULT_CODE_SIZE;

  @IsBoolean()
  allow_signup: boolean = true;
}

/** Its own routes write one config at a time. Only the preview is given the whole list. */
export const CODE_LOGINS: Section<CodeLoginConfig[], CodeLoginSettingsDto[]> = {
  name: 'code_logins',
  dto: CodeLoginSettingsDto,
  maxItems: MAX_CODE_LOGINS,
  unset: [],
  visibility: {
    plain: [
      ...['id', 'config_type', 'channel_type', 'is_default'],
      ...['granted_scopes', 'code_size', 'allow_signup'],
    ],
  },

  prepare(all) {
    const firstDefaultOf = (channel: Channel): number =>
      all.findIndex((each) => each.is_default && each.channel_type === channel);
    const problems = all.flatMap(({ is_default, channel_type }, index) =>
      is_default && firstDefaultOf(channel_type) !== index
        ? { field: `[${index}].is_default`, message: 'is already set for this channel' }
        : [],
    );
    if (problems.length > 0) throw invalidFields(problems);
    return all.map((login) => ({ id: '', ...login }));
  },

  // Their order counts only within a channel, so they are lined up with the wanted ones.
  comparable(all, wanted = []) {
    const rest = [...all];
    const matched = wanted.flatMap(({ channel_type }) => {
      const index = rest.findIndex((each) => each.channel_type === channel_type);
      return index < 0 ? [] : rest.splice(index, 1);
    });
    return [...matched, ...rest].map((login) => ({ ...login, id: undefined }));
  },

  form: {
    label: 'Code logins',
    about: 'Signing in with a one-time code.',
    fields: {
      channel_type: { label: 'Channel', kind: ['email', 'sms'] },
      code_size: { label: 'Digits in a code' },
      is_default: { label: 'Default for its channel' },
      allow_signup: { label: 'New users may sign up' },
      granted_scopes: { label: 'Scopes granted at sign-in', hint: 'One on each line.' },
    },
  },
};
