const INVISIBLE = /[\p{Cf}\p{Cs}\p{Default_Ignorable_Code_Point}]/gu;
const BLANKS = /[\p{Cc}\p{Z}\u2800]+/gu;
const PILED_MARKS = /(\p{M}{3})\p{M}+/gu;
// What host names take for a dot.
const DOTS = /[\u2024\u3002\ufe52\uff0e\uff61]/g;

// The signs of a host name, a scheme, a mail address and a network path, where text goes on.
const JOINTS = [
  /\.(?=[^\s\p{Nd}.])|(?<=[\p{L}\p{M}])\.(?=\p{Nd})/gu,
  /:(?=[^\s\p{Nd}])|(?<!\p{Nd}):(?=\p{Nd})/gu,
  /[@＠](?=\S)/g,
  /[/\\](?=[/\\])/g,
];

// Digits, with what a phone number may have between them.
const NUMBER = /\p{Nd}(?:[ .()[\]/~\p{Pd}−ー（）［］／～]*\p{Nd})*/gu;
const SHORTEST_CODE = 5;
const SHORTEST_PHONE_NUMBER = 7;

/**
 * Makes a stranger's text safe to show in a message: one line of at most `max` characters, in which
 * a mail client or a phone finds no link, no phone number and no code. It adds only visible ASCII,
 * which survives every transport and keeps a text message in its cheap alphabet.
 */
export function defuse(text: string, max: number): string {
  const line = text
    .replace(INVISIBLE, '')
    .normalize('NFC')
    .replace(PILED_MARKS, '$1')
    .replace(BLANKS, ' ')
    .replace(DOTS, '.')
    .replace(/\p{Quotation_Mark}/gu, "'")
    .trim();
  const unlinked = JOINTS.reduce((sofar, joint) => sofar.replace(joint, '$& '), line);
  const characters = [...unlinked.replace(NUMBER, defuseNumber)];
  return characters.length > max
    ? `${characters.slice(0, max - 3).join('')}...`
    : characters.join('');
}

/** Quotes show where a stranger's text ends. It can contain none. */
export function quoted(text: string, max: number): string {
  return `"${defuse(text, max)}"`;
}

/** `12.50` stays, `125000.50` becomes `125'000.50`, and `415 555 0123` becomes `415_555_0123`. */
function defuseNumber(number: string): string {
  const digits = number.match(/\p{Nd}/gu)?.length ?? 0;
  const hasManyDots = number.split('.').length > 2;
  if (digits < SHORTEST_CODE && !hasManyDots) return number;
  // A single dot may be a decimal point, on which the meaning of an amount depends.
  const joined = number.replace(hasManyDots ? /\P{Nd}+/gu : /[^\p{Nd}.]+/gu, '_');
  const isDialable = digits >= SHORTEST_PHONE_NUMBER && !joined.includes('_');
  return joined.replace(isDialable ? /\p{Nd}{4,}/gu : /\p{Nd}{5,}/gu, (run) =>
    run.replace(/(?<=\p{Nd})(?=(?:\p{Nd}{3})+$)/gu, "'"),
  );
}
