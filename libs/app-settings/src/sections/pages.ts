import { IsOptional } from 'class-validator';
import type { PagesSettings } from '#libs/contracts';
import { BaseUrl, Locale, Url } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    pages?: PagesSettings;
  }
}

class PagesSettingsDto {
  @IsOptional()
  @BaseUrl()
  url?: string;

  @IsOptional()
  @Url()
  support_url?: string;

  @Locale()
  default_locale: string = 'en';
}

export const PAGES: Section<PagesSettings> = {
  name: 'pages',
  dto: PagesSettingsDto,
  routes: { subject: 'the settings of the pages', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: { plain: ['url', 'default_locale'], urls: ['support_url'] },
};
