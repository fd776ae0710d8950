import type { NoticeKind } from '#libs/contracts';
import { defuse, quoted } from './defuse.js';
import { type Block, lineOf, type Row } from './letter.js';
import type { Message, Sender } from './message.js';
import { renderMail } from './render-mail.js';
import { Wording } from './wording.js';

/** One thing that a notice reports. */
export interface Occurrence {
  /** RFC 3339. */
  occurred_at: string;
  /** Such as `Chrome on Windows`. */
  device?: string;
  passkey?: { nickname: string; authenticator_name: string };
}

/** The texts of each variant of a notice. */
const TOPIC_OF_VARIANT = {
  desk: 'recovery_by_desk',
  self: 'recovery_requested',
  added: 'address_added',
  removed: 'address_removed',
  reported: 'passkey_cloned',
  quarantined: 'passkey_quarantined',
} as const;

export type NoticeVariant = keyof typeof TOPIC_OF_VARIANT;

export interface NoticeContent {
  app: Sender;
  /** From `chooseLocale`. */
  locale: string;
  notice: Exclude<NoticeKind, 'approval_requested'>;
  /**
   * `desk` or `self` for `recovery_started`, and `reported` or `quarantined` for `passkey_cloned`.
   * `added` or `removed` for `address_changed`, or none where one address replaced another.
   */
  variant?: NoticeVariant;
  /** Of a recovery that the user asked for. */
  waitSeconds?: number;
  details: Occurrence[];
  /** How many things it reports, which can be more than `details` has. */
  count: number;
  /** The "not me" link. */
  url?: string;
}

const SHOWN_IN_MAIL = 5;
const MAX_NAME = 48;

export function composeNotice(content: NoticeContent): Message {
  const { app, locale, notice, variant, waitSeconds, details, count } = content;
  const words = new Wording(app, locale);
  const usual = notice === 'recovery_started' ? 'recovery_by_desk' : notice;
  const topic = variant ? TOPIC_OF_VARIANT[variant] : usual;
  const title = words.say(`notice.${topic}.title`);
  const subject = words.say('notice.subject', { title });
  const wait: Row[] = waitSeconds
    ? [[words.say('notice.wait'), durationOf(locale, waitSeconds)]]
    : [];

  const shown = details.slice(0, SHOWN_IN_MAIL);
  const mail = renderMail(words, {
    subject,
    heading: title,
    blocks: [
      { text: words.say(`notice.${topic}.body`) },
      ...shown.map((each) => ({ rows: [...rowsOf(words, each), ...wait] })),
      ...words.more(count - shown.length).map((text) => ({ text })),
      ...closingOf(words, content),
    ],
  });
  const sms = [
    subject,
    ...details.slice(0, 1).map((first) => briefOf(words, first)),
    ...words.more(count - 1),
    ...wait.map(lineOf),
    smsClosingOf(words, content),
  ];
  return { ...mail, sms: sms.join('\n') };
}

function rowsOf(words: Wording, { occurred_at, device, passkey }: Occurrence): Row[] {
  const time = new Intl.DateTimeFormat([words.locale, 'en'], {
    dateStyle: 'long',
    timeStyle: 'short',
    timeZone: 'UTC',
  }).format(new Date(occurred_at));
  const rows: Row[] = [[words.say('notice.time'), `${time} UTC`]];
  if (device) rows.push([words.say('notice.device'), deviceOf(words, device)]);
  if (passkey) {
    const { nickname, authenticator_name: make } = passkey;
    const names = [
      nickname && quoted(nickname, MAX_NAME),
      make !== nickname && defuse(make, MAX_NAME),
    ];
    const name = names.filter(Boolean).join(', ');
    if (name) rows.push([words.say('notice.passkey'), name]);
  }
  return rows;
}

/** A text message has no nickname, and a time that needs no letters outside its cheap alphabet. */
function briefOf(words: Wording, { occurred_at, device }: Occurrence): string {
  const time = `${new Date(occurred_at).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
  return device ? `${deviceOf(words, device)}, ${time}` : time;
}

function deviceOf(words: Wording, device: string): string {
  const name = defuse(device, MAX_NAME);
  const [, browser, system] = /^(.+) on (.+)$/.exec(name) ?? [];
  return browser && system ? words.say('notice.device_name', { browser, system }) : name;
}

function durationOf(locale: string, total: number): string {
  const duration = new Intl.DurationFormat([locale, 'en'], { style: 'long' }).format({
    days: Math.floor(total / 86_400),
    hours: Math.floor(total / 3600) % 24,
    minutes: Math.floor(total / 60) % 60,
    seconds: total % 60,
  });
  // A no-break space would take a whole text message out of its cheap alphabet.
  return duration.replace(/\s/g, ' ');
}

function closingOf(words: Wording, { app, notice, variant, url }: NoticeContent): Block[] {
  const link = app.settings.pages?.support_url;
  if (notice === 'locked_down') return [{ text: words.help(), link }];
  // The owner of a copied passkey has something to do, even if this use was theirs.
  const ifYouKey = variant === 'self' ? 'notice.if_you_asked' : 'notice.if_you';
  const ifYou = notice === 'passkey_cloned' ? [] : [words.say(ifYouKey)];
  if (!url)
    return [{ text: words.join(...ifYou, words.say('notice.not_you'), words.help()), link }];
  return [
    { text: words.join(...ifYou, words.say('notice.not_you'), words.say('notice.lock')) },
    { button: words.say('notice.button'), url },
  ];
}

function smsClosingOf(words: Wording, { notice, url }: NoticeContent): string {
  if (notice === 'locked_down') return words.help();
  const question = words.say('notice.not_you');
  return url ? `${question} ${url}` : words.join(question, words.help());
}
