import type { TextsSettings } from '#libs/contracts';
import { FreeObject } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    texts?: TextsSettings;
  }
}

const MAX_BYTES = 96 * 1024;

class TextsSettingsDto implements TextsSettings {
  @FreeObject(MAX_BYTES)
  messages: TextsSettings['messages'] = {};

  @FreeObject(MAX_BYTES)
  pages: TextsSettings['pages'] = {};
}

export const TEXTS: Section<TextsSettings> = {
  name: 'texts',
  dto: TextsSettingsDto,
  routes: { subject: 'the replaced texts', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: { plain: ['messages.*', 'pages.*'] },
};
