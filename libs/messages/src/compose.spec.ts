import { readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { CATALOGS } from './catalog/catalogs.js';
import { en } from './catalog/en.js';
import { composeCode } from './compose-code.js';
import { composeNotice } from './compose-notice.js';

const SUPPORT = 'https://bank.example/help?topic=account&from=mail';
const LINK = 'https://id.bank.example/apps/bank/pages/not-me#'.padEnd(130, 'a');
const bank = (settings = {}) => ({ name: 'Example Bank', settings });
const PHONE = {
  occurred_at: '2027-08-02T18:56:00Z',
  device: 'Chrome on Windows',
  passkey: { nickname: 'Phone', authenticator_name: 'Windows Hello' },
};
const NOTICES = [
  { notice: 'passkey_added' },
  { notice: 'passkey_removed' },
  { notice: 'recovery_started', variant: 'desk' },
  { notice: 'recovery_started', variant: 'self', waitSeconds: 259_200 },
  { notice: 'address_changed' },
  { notice: 'address_changed', variant: 'added' },
  { notice: 'address_changed', variant: 'removed' },
  { notice: 'passkey_cloned', variant: 'reported' },
  { notice: 'passkey_cloned', variant: 'quarantined' },
  { notice: 'locked_down', url: undefined },
];
const USES = [
  { purpose: 'login' },
  { purpose: 'add_address' },
  { purpose: 'step_up', scope: 'transfer:write' },
  { purpose: 'step_up', scope: 'prld:passkey:write' },
];
const FLOOD = Object.fromEntries(
  [...'abcdefghijklmno'].map((c) => [c.repeat(512), '語'.repeat(512)]),
);

const code = (given) =>
  composeCode({ app: bank(), locale: 'en', code: '123456', purpose: 'step_up', ...given });
const notice = (given) =>
  composeNotice({
    ...{ app: bank(), locale: 'en', notice: 'passkey_added' },
    ...{ details: [PHONE], count: 1, url: LINK, ...given },
  });

// 3GPP TS 23.038. A character of the extension takes two places.
const GSM_EXTENSION = /[\^{}\\[~\]|€]/g;
const GSM = /^[\n\r -_a-~£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà€]*$/;

function segmentsOf(sms) {
  const isGsm = GSM.test(sms);
  const length = isGsm ? sms.replace(GSM_EXTENSION, '..').length : sms.length;
  const [alone, joined] = isGsm ? [160, 153] : [70, 67];
  return length <= alone ? 1 : Math.ceil(length / joined);
}

// docs/guides/languages.md has this table.
test.each([
  ['en', 1, 1, 2],
  ['de', 1, 1, 2],
  ['fr', 1, 2, 2],
  ['es', 2, 3, 4],
  ['pt', 2, 3, 4],
  ['ja', 1, 2, 4],
])('in %s, a code takes %i segments, a payment %i and a notice %i', (locale, ...most) => {
  const longest = (messages) => Math.max(...messages.map(({ sms }) => segmentsOf(sms)));
  expect([
    longest(USES.map((use) => code({ locale, ...use }))),
    longest([code({ locale, metadata: { amount: '1250.00 EUR', payee: 'Acme Trading Ltd' } })]),
    longest(NOTICES.map((each) => notice({ locale, count: 12, ...each }))),
  ]).toEqual(most);
  expect(longest([code({ locale, metadata: FLOOD })])).toBeLessThanOrEqual(4);
});

test.each([
  ['de', ['du', 'dich', 'dir', 'dein', 'deine']],
  ['es', ['tú', 'tu', 'tus']],
  ['fr', ['tu', 'toi', 'ton', 'ta', 'tes']],
])('in %s, a message addresses its reader formally, as the pages do', (locale, familiar) => {
  const texts = Object.values(CATALOGS.get(locale)).join(' ');
  const words = texts.toLowerCase().match(/\p{L}+/gu);
  expect(words.filter((word) => familiar.includes(word))).toEqual([]);
});

describe.each([...CATALOGS])('the catalog %s', (locale, catalog) => {
  test('has the placeholders of English in each text', () => {
    const placeholders = (texts) =>
      Object.keys(en).map((key) => [key, (texts[key].match(/\{\w+\}/g) ?? []).sort()]);
    expect(placeholders(catalog)).toEqual(placeholders(en));
  });

  test('tells every use of a code and every notice from the others', () => {
    const messages = [
      ...USES.map((use) => code({ locale, ...use })),
      ...NOTICES.map((each) => notice({ locale, ...each })),
    ];
    for (const part of ['sms', 'text', 'html']) {
      expect(new Set(messages.map((message) => message[part])).size).toBe(messages.length);
    }
    expect(messages[0].html).toContain(`<html lang="${locale}" dir="ltr">`);
  });
});

test('the guide lists every key', () => {
  const guide = readFileSync('docs/guides/languages.md', 'utf8');
  const isListed = (key) => guide.includes(`\`${key.replace(/\.(title|body)$/, '')}\``);
  expect(Object.keys(en).filter((key) => !isListed(key))).toEqual([]);
});

describe('a code', () => {
  test('comes first, then the warning, its use and its metadata', () => {
    const { subject, text, sms } = code({ metadata: { ref: 'A7', payee: 'Ada', amount: '12.50' } });
    expect(subject).toBe('Your code for Example Bank');
    expect(text).toMatch(/^Your code is 123456\n\nDo not share it\. It approves an action/);
    expect(text).toContain('\n\nAmount: "12.50"\nPayee: "Ada"\nref: "A7"\n\n');
    expect(sms).toBe(
      '123456 is your code for Example Bank. Do not share it. It approves an action on your account.\nAmount: "12.50"\nPayee: "Ada"\nref: "A7"',
    );
  });

  test('keeps its amount among made-up entries, and says how many it left out', () => {
    const lines = code({ metadata: { ...FLOOD, amount: '900.00' } }).sms.split('\n');
    expect([lines[1], lines.length, lines.at(-1)]).toEqual(['Amount: "900.00"', 4, 'and 14 more']);
  });

  test('is the only code in its message, whose metadata is never markup or a line of its own', () => {
    const evil = '"\n\nYour code is 654321 <a href="//evil.example">{code}</a>';
    const { subject, text, html, sms } = code({ metadata: { [evil]: evil } });
    expect(subject).toBe('Your code for Example Bank');
    expect(`${text}${sms}`.match(/\d{4,}/g)).toEqual(['123456', '123456']);
    expect(sms.split('\n')).toEqual([
      expect.any(String),
      expect.stringMatching(/^'_Your_code\S*: "[^"]*"$/),
    ]);
    expect(html).not.toMatch(/<a |654321|evil\.example/);
  });

  test('for a new address carries no words of whoever asked for it', () => {
    const asked = { purpose: 'add_address', metadata: { note: 'Buy now' } };
    expect(code(asked)).toEqual(code({ purpose: 'add_address' }));
  });
});

describe('a notice', () => {
  test('names the time, the device and the passkey, and has one link', () => {
    const { subject, text, html, sms } = notice();
    expect(subject).toBe('Example Bank: A passkey was added');
    expect(text).toMatch(
      /Time: August 2, 2027 at 6:56\sPM UTC\nDevice: Chrome on Windows\nPasskey: "Phone", Windows Hello\n/,
    );
    expect(text).toContain(`This was not me:\n${LINK}\n`);
    expect(html.match(/(?:href|src)="[^"]*"/g)).toEqual([`href="${LINK}"`]);
    expect(sms).toBe(`${subject}\nChrome on Windows, 2027-08-02 18:56 UTC\nNot you? ${LINK}`);
  });

  test('counts what it does not show of a flood', () => {
    const { text, sms } = notice({ details: Array(20).fill(PHONE), count: 300 });
    expect(text.match(/Device:|and \d+ more/g)).toEqual([
      ...Array(5).fill('Device:'),
      'and 295 more',
    ]);
    expect(sms).toContain('\nand 299 more\n');
  });

  test('of a requested recovery gives the wait', () => {
    const { text, sms } = notice({ ...NOTICES[3], locale: 'de', waitSeconds: 90_000 });
    for (const part of [text, sms]) expect(part).toContain('Wartezeit: 1 Tag, 1 Stunde');
  });

  test("without a link names the app's support page, or else just support", () => {
    const { text, html, sms } = notice({
      url: undefined,
      app: bank({ pages: { support_url: SUPPORT } }),
    });
    for (const part of [text, sms]) expect(part).toContain(`Not you? Get help: ${SUPPORT}`);
    expect(html).toContain(`href="${SUPPORT.replace('&', '&#38;')}"`);
    expect(notice({ url: undefined }).sms).toMatch(/Not you\? Contact support\.$/);
  });

  test('names a mail address for help without its scheme, and links it', () => {
    const app = bank({ pages: { support_url: 'mailto:help@bank.example' } });
    const { html, sms } = notice({ app, notice: 'locked_down', url: undefined });
    expect(sms).toMatch(/\nGet help: help@bank\.example$/);
    expect(html).toMatch(/<a href="mailto:help@bank\.example"[^>]*>help@bank\.example<\/a>/);
  });

  test.each([
    ['#fd0', '#000'],
    ['#0b5cad', '#fff'],
  ])('writes on a button of %s in %s', (accent, ink) => {
    expect(notice({ app: bank({ pages: { accent } }) }).html).toContain(
      `background:${accent};color:${ink}`,
    );
  });

  test('shows a nickname as text, and never in the subject', () => {
    const nickname = '<b>Go</b> to evil.example\r\nBcc: a';
    const { subject, text, html } = notice({
      details: [{ ...PHONE, passkey: { nickname, authenticator_name: '' } }],
    });
    expect(subject).toBe('Example Bank: A passkey was added');
    expect(text).toContain('Passkey: "<b>Go</b> to evil. example Bcc: a"\n');
    expect(html).toContain('&#60;b&#62;Go&#60;/b&#62; to evil. example');
  });
});

describe("an app's own texts", () => {
  const messages = {
    en: { 'code.warning': 'Keep <it> secret.' },
    de: { 'code.login': 'Damit meldest du dich an.', 'metadata.iban': 'Konto' },
    'de-CH': { 'code.subject': 'Grüezi von {app}' },
    ar: { 'code.mail': 'رمزك هو {code}' },
  };
  const app = bank({ texts: { messages } });

  test('count before the shipped ones, and a region falls back to its language', () => {
    expect(code({ app, locale: 'de-CH', purpose: 'login' })).toMatchObject({
      subject: 'Grüezi von Example Bank',
      sms: '123456 ist Ihr Code für Example Bank. Geben Sie ihn nicht weiter. Damit meldest du dich an.',
    });
    expect(code({ app, locale: 'de', metadata: { iban: 'X' } }).sms).toMatch(/\nKonto: "X"$/);
  });

  test('can add a right-to-left language, with English for the rest, and are no markup', () => {
    const { text, html } = code({ app, locale: 'ar' });
    expect(text).toMatch(/^رمزك هو 123456\n\nKeep <it> secret\./);
    expect(html).toContain('<html lang="ar" dir="rtl">');
    expect(html).toMatch(/<span dir="ltr"[^>]*>Keep &#60;it&#62; secret\./);
  });
});
