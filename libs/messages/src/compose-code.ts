import { type Metadata, PASSKEY_WRITE_SCOPE } from '#libs/contracts';
import { defuse, quoted } from './defuse.js';
import { type Block, lineOf, type Row } from './letter.js';
import type { Message, Sender } from './message.js';
import { renderMail } from './render-mail.js';
import { Wording } from './wording.js';

/** What a code is for. */
export interface CodeUse {
  purpose: 'login' | 'step_up' | 'add_address';
  scope?: string;
  metadata?: Metadata;
}

const MAIL = { key: 32, value: 120 };
const SMS = { key: 16, value: 40, allRows: 120 };

export function composeCode(
  given: CodeUse & { app: Sender; locale: string; code: string },
): Message {
  const { app, locale, code, purpose, scope } = given;
  const words = new Wording(app, locale);
  const isStepUp = purpose === 'step_up';
  const use = words.say(scope === PASSKEY_WRITE_SCOPE ? 'code.passkey' : `code.${purpose}`);
  const warning = words.say('code.warning');
  // Anyone can have an `add_address` code sent to any address, so it carries no words of theirs.
  const metadata = isStepUp ? (given.metadata ?? {}) : {};

  const rows = rowsOf(words, metadata, MAIL);
  const unasked: Block = isStepUp
    ? {
        text: words.join(words.say('code.unasked_step_up'), words.help()),
        link: app.settings.pages?.support_url,
      }
    : { text: words.say('code.unasked') };
  const mail = renderMail(words, {
    subject: words.say('code.subject'),
    blocks: [
      { text: words.say('code.mail', { code }), code },
      { text: words.join(warning, use) },
      ...(rows.length > 0 ? [{ rows }] : []),
      unasked,
    ],
  });
  // The code and the warning come first, so that no metadata can push them out of a preview.
  const opening = words.join(words.say('code.sms', { code }), warning, use);
  return { ...mail, sms: [opening, ...smsLinesOf(words, metadata)].join('\n') };
}

/** Entries with a label come first, so that made-up ones cannot crowd out the amount. */
function rowsOf(words: Wording, metadata: Metadata, max: typeof MAIL): Row[] {
  const rank = (key: string): number => (key === 'amount' ? 0 : words.labelOf(key) ? 1 : 2);
  return Object.entries(metadata)
    .sort(([one], [other]) => rank(one) - rank(other))
    .map(([key, value]) => [
      // As one word, a made-up key cannot pass for a sentence of the app's.
      words.labelOf(key) ?? defuse(key, max.key).replace(/[ .:]+/g, '_'),
      quoted(value, max.value),
    ]);
}

function smsLinesOf(words: Wording, metadata: Metadata): string[] {
  const lines = rowsOf(words, metadata, SMS).map(lineOf);
  const shown = lines.filter(
    (_, index) => index === 0 || lines.slice(0, index + 1).join('\n').length <= SMS.allRows,
  );
  return [...shown, ...words.more(lines.length - shown.length)];
}
