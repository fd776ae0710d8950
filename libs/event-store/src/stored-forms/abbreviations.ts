/**
 * What nearly every session's client details repeat. Each is stored as one control character, which
 * JSON text never contains. They are part of the stored format: only append, and up to 31 in all.
 */
const FRAGMENTS = [
  '{"ip":"',
  '","user_agent":"Mozilla/5.0 (',
  'Windows NT 10.0; Win64; x64',
  'Macintosh; Intel Mac OS X 10_15_7',
  'iPhone; CPU iPhone OS ',
  'Linux; Android 10; K',
  'X11; Linux x86_64',
  ' like Mac OS X',
  ') AppleWebKit/537.36 (KHTML, like Gecko) ',
  ') AppleWebKit/605.1.15 (KHTML, like Gecko) ',
  ') Gecko/20100101 Firefox/',
  'Chrome/',
  'Version/',
  '.0.0.0 Safari/537.36',
  '.0.0.0 Mobile Safari/537.36',
  ' Mobile/15E148 Safari/604.1',
  ' Safari/605.1.15',
];

const ANY_FRAGMENT = new RegExp(
  FRAGMENTS.map((fragment) => RegExp.escape(fragment)).join('|'),
  'g',
);

export function abbreviate(json: string): string {
  return json.replace(ANY_FRAGMENT, (fragment) =>
    String.fromCharCode(FRAGMENTS.indexOf(fragment) + 1),
  );
}

/** It leaves JSON that was never abbreviated as it is. */
export function expand(text: string): string {
  return text.replace(/[^ -\uffff]/g, (code) => FRAGMENTS[code.charCodeAt(0) - 1] ?? code);
}
