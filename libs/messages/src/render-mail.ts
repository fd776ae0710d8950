import { type Block, type Letter, plainTextOf, type Row } from './letter.js';
import type { Message } from './message.js';
import { readableUrlOf, type Wording } from './wording.js';

const DEFAULT_ACCENT = '#2f4fd8';
const LOGO = /^data:(image\/(?:png|jpeg));base64,(.+)$/;
const RIGHT_TO_LEFT = /[\p{sc=Arab}\p{sc=Hebr}\p{sc=Thaa}\p{sc=Syrc}\p{sc=Nkoo}\p{sc=Adlm}]/u;

// The light styles are inline, because some clients drop a style sheet.
const STYLE_SHEET = `@media (prefers-color-scheme:dark){
.page{background:#0f1115!important}
.card{background:#1b1e25!important;color:#eceef2!important}
.panel{background:#282c36!important}
.label{color:#b0b6c3!important}}`;
const FONT = `font:16px/1.5 -apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif`;
const PANEL = 'background:#f1f3f6;border-radius:8px';
const SPACED = 'margin:16px 0 0';

interface Look {
  accent: string;
  dir: 'ltr' | 'rtl';
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Lays a letter out as a mail with a plain and an HTML part, which loads nothing. */
export function renderMail({ app, locale }: Wording, letter: Letter): Omit<Message, 'sms'> {
  const { accent = DEFAULT_ACCENT, logo: logoUrl = '' } = app.settings.pages ?? {};
  const [, contentType, base64] = LOGO.exec(logoUrl) ?? [];
  const logo = contentType && base64 ? { cid: 'logo@keyloom', contentType, base64 } : undefined;
  const look: Look = { accent: escape(accent), dir: directionOf(locale) };
  const { subject, heading, blocks } = letter;

  const language = `lang="${escape(locale)}" dir="${look.dir}"`;
  const picture = logo
    ? `<img src="cid:${logo.cid}" alt="" height="32" style="height:32px;max-width:160px;vertical-align:middle;border-radius:4px">&ensp;`
    : '';
  const html = `<!doctype html>
<html ${language}>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="format-detection" content="telephone=no,date=no,address=no,email=no">
<title>${escape(subject)}</title>
<style>${STYLE_SHEET}</style>
</head>
<body class="page" style="margin:0;padding:16px;background:#f1f3f6">
<div class="card" ${language} style="max-width:480px;margin:0 auto;padding:24px;background:#fff;color:#1a1d24;border-top:4px solid ${look.accent};border-radius:8px;overflow-wrap:anywhere;line-break:strict;${FONT}">
<p style="margin:0;font-weight:600">${picture}<bdi>${escape(app.name)}</bdi></p>
${heading ? `<h1 style="${SPACED};font-size:22px;line-height:1.3">${inline(heading, look)}</h1>` : ''}
${blocks.map((block) => htmlOf(block, look)).join('\n')}
</div>
</body>
</html>
`;
  return { subject, text: plainTextOf(letter), html, logo };
}

function htmlOf(block: Block, look: Look): string {
  if ('rows' in block) {
    return `<div class="panel" style="${SPACED};padding:4px 16px 12px;${PANEL}">${block.rows.map(rowOf).join('')}</div>`;
  }
  if ('button' in block) {
    return `<p style="${SPACED}"><a href="${escape(block.url)}" style="display:inline-block;padding:12px 20px;background:${look.accent};color:${inkOn(look.accent)};border:1px solid #8a909c;border-radius:8px;font-weight:600;text-decoration:none">${escape(block.button)}</a></p>`;
  }
  let html = inline(block.text, look);
  if (block.code) {
    const code = `<strong class="panel" dir="ltr" style="display:block;margin:8px 0;padding:12px;${PANEL};font-size:30px;letter-spacing:4px;text-align:center">${block.code}</strong>`;
    html = html.replace(block.code, code);
  }
  if (block.link) {
    const [url, shown] = [escape(block.link), escape(readableUrlOf(block.link))];
    html = html.replace(
      shown,
      () => `<a href="${url}" dir="ltr" style="color:inherit">${shown}</a>`,
    );
  }
  return `<p style="${SPACED}">${html}</p>`;
}

/** The label goes above its value, since a phone has no room for two columns. */
function rowOf([label, value]: Row): string {
  return `<div class="label" style="margin-top:8px;color:#565d6b;font-size:14px"><bdi>${escape(label)}</bdi></div><div><bdi>${escape(value)}</bdi></div>`;
}

/** A text that a right-to-left language lacks is English, and keeps its own direction. */
function inline(text: string, { dir }: Look): string {
  const isForeign = dir === 'rtl' && !RIGHT_TO_LEFT.test(text);
  return isForeign ? `<span dir="ltr" style="display:block">${escape(text)}</span>` : escape(text);
}

function directionOf(locale: string): Look['dir'] {
  const { script = '' } = new Intl.Locale(locale).maximize();
  return /^(Arab|Hebr|Thaa|Syrc|Nkoo|Adlm)$/.test(script) ? 'rtl' : 'ltr';
}

/** Black or white, whichever reads better on a colour such as `#0a5c36`. */
function inkOn(colour: string): string {
  const digits = colour.slice(1);
  const [red = 0, green = 0, blue = 0] = Buffer.from(
    digits.length === 3 ? digits.replace(/./g, '$&$&') : digits,
    'hex',
  );
  const linear = (channel: number): number => (channel / 255) ** 2.2;
  const luminance = 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
  return luminance > 0.18 ? '#000' : '#fff';
}
