import {
  countCharacters,
  type FieldProblem,
  invalidFields,
  isJsonObject,
  type TextsSettings,
} from '#libs/contracts';
import { canonicalTagOf, problemWithMessageText } from '#libs/messages';
import { FreeObject } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    texts?: TextsSettings;
  }
}

const MAX_BYTES = 96 * 1024;
const MAX_TAG_LENGTH = 35;
const MAX_KEY_LENGTH = 100;
const MAX_TEXT_CHARACTERS = 500;

class TextsSettingsDto implements TextsSettings {
  @FreeObject(MAX_BYTES)
  messages: TextsSettings['messages'] = {};

  @FreeObject(MAX_BYTES)
  pages: TextsSettings['pages'] = {};
}

type TextRule = (key: string, text: string) => string | undefined;

function problemWithTag(tag: string): string | undefined {
  const usual = tag.length <= MAX_TAG_LENGTH && canonicalTagOf(tag.replaceAll('_', '-'));
  if (!usual) return 'must be a language tag such as de-CH';
  return usual === tag ? undefined : `must be spelled ${usual}`;
}

function problemWithText(key: string, text: unknown, rule?: TextRule): string | undefined {
  if (!key || key.length > MAX_KEY_LENGTH)
    return `needs a key of 1 to ${MAX_KEY_LENGTH} characters`;
  if (typeof text !== 'string') return 'must be a string';
  if (!text.trim() || countCharacters(text) > MAX_TEXT_CHARACTERS) {
    return `must have 1 to ${MAX_TEXT_CHARACTERS} characters`;
  }
  const isOneLine = text.isWellFormed() && !/[\p{Cc}\p{Zl}\p{Zp}]/u.test(text);
  return isOneLine ? rule?.(key, text) : 'must be one line, without control characters';
}

function problemsWith(
  part: string,
  byTag: Record<string, unknown>,
  rule?: TextRule,
): FieldProblem[] {
  return Object.entries(byTag).flatMap(([tag, texts]) => {
    const field = `${part}.${tag.slice(0, MAX_TAG_LENGTH)}`;
    const ofTag = problemWithTag(tag);
    if (ofTag) return { field, message: ofTag };
    if (!isJsonObject(texts)) return { field, message: 'must be an object of texts by key' };
    return Object.entries(texts).flatMap(([key, text]) => {
      const message = problemWithText(key, text, rule);
      return message ? { field: `${field}.${key.slice(0, MAX_KEY_LENGTH)}`, message } : [];
    });
  });
}

export const TEXTS: Section<TextsSettings> = {
  name: 'texts',
  dto: TextsSettingsDto,
  routes: { subject: 'the replaced texts', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: { plain: ['messages.*', 'pages.*'] },

  prepare(texts) {
    const problems = [
      ...problemsWith('messages', texts.messages, problemWithMessageText),
      // The SDK owns these keys, and may be newer than this server.
      ...problemsWith('pages', texts.pages),
    ];
    if (problems.length > 0) throw invalidFields(problems);
    return texts;
  },

  form: {
    label: 'Texts',
    about: "Your own wording, or another language, for Keyloom's messages and pages.",
    fields: {
      messages: {
        label: 'Mail and text messages',
        hint: 'By language and key, such as {"de": {"code.subject": "Dein Code für {app}"}}.',
      },
      pages: {
        label: 'Pages',
        hint: 'By language and key, such as {"en": {"add": "Create a passkey"}}.',
      },
    },
  },
};
