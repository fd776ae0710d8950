import { IsOptional, Matches } from 'class-validator';
import { invalidField, type PagesSettings } from '#libs/contracts';
import { Locale, Normalize, TextList, TextRule, Trimmed } from '#libs/validation';
import type { Section } from '../../section.js';
import {
  normalizeOrigin,
  problemWithOrigin,
  problemWithPageUrl,
} from '../passkey/relying-party.js';
import { MAX_LOGO_KIB, problemWithLogo } from './logo.js';
import { problemWithPagesOrigin } from './origin.js';

declare module '#libs/contracts' {
  interface AppSettings {
    pages?: PagesSettings;
  }
}

const MAX_RETURN_URLS = 20;
const MAIL_OR_PHONE = /^(?:mailto:[^\s@<>"]{1,64}@[^\s@<>"]{1,500}|tel:\+?\d[\d().-]{1,30})$/;

function problemWithSupportUrl(text: string): string | undefined {
  const isAllowed = MAIL_OR_PHONE.test(text) || !problemWithPageUrl(text);
  return isAllowed ? undefined : 'must be an https://, mailto: or tel: URL';
}

class PagesSettingsDto implements PagesSettings {
  @IsOptional()
  @Normalize(normalizeOrigin)
  @TextRule(problemWithOrigin)
  url?: string;

  @IsOptional()
  @Trimmed()
  @Matches(/^#(?:[\da-fA-F]{3}){1,2}$/, { message: 'must be a colour such as #0b5cad' })
  accent?: string;

  @IsOptional()
  @Trimmed()
  @TextRule(problemWithLogo)
  logo?: string;

  @IsOptional()
  @Trimmed()
  @TextRule(problemWithSupportUrl)
  support_url?: string;

  @Trimmed()
  @TextList(problemWithPageUrl, MAX_RETURN_URLS)
  return_urls: string[] = [];

  @Locale()
  default_locale: string = 'en';
}

export const PAGES: Section<PagesSettings> = {
  name: 'pages',
  dto: PagesSettingsDto,
  routes: { subject: 'the settings of the pages', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: {
    plain: ['url', 'accent', 'default_locale'],
    urls: ['support_url', 'return_urls'],
    images: ['logo'],
  },

  prepare(body, { wanted: { passkey }, publicUrl }) {
    // The file that `keyloom init` writes has no url, and must apply wherever Keyloom runs.
    const problem = body.url && problemWithPagesOrigin(body, passkey, publicUrl);
    if (problem) throw invalidField('url', problem);
    return body;
  },

  warnings(pages, { wanted: { passkey }, publicUrl }) {
    if (!passkey) return ['The pages cannot add or use a passkey until config/passkey is set.'];
    const problem = problemWithPagesOrigin(pages, passkey, publicUrl);
    return problem ? [`The pages cannot add or use a passkey: url ${problem}.`] : [];
  },

  form: {
    label: 'Pages',
    about: 'The pages that Keyloom serves to your users: account, recover and not-me.',
    fields: {
      url: {
        label: 'Origin',
        hint: 'Where they are served, if not at PUBLIC_URL. It must be on the passkeys’ domain.',
      },
      accent: { label: 'Accent colour', hint: 'Such as #0b5cad.' },
      logo: { label: 'Logo', hint: `A PNG or JPEG of up to ${MAX_LOGO_KIB} KiB.`, kind: 'image' },
      support_url: { label: 'Where to get help', hint: 'An https://, mailto: or tel: URL.' },
      return_urls: {
        label: 'Ways back',
        hint: 'The only addresses that the pages return to. The first is the default. One on each line.',
      },
      default_locale: {
        label: 'Default language',
        hint: 'For a person whose own language is unknown, or has no texts.',
      },
    },
  },
};
