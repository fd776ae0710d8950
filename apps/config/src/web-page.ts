/** The files of a page's bundle, with their media types. */
export const BUNDLE_TYPES = new Map([
  ['main.js', 'text/javascript; charset=utf-8'],
  ['main.css', 'text/css; charset=utf-8'],
]);

export const PAGE_START = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">`;

/** The headers of a page that loads nothing from elsewhere, parses no markup and cannot be framed. */
export function pageHeaders(policy: { images: string; referrer: string }): Record<string, string> {
  return {
    'content-security-policy': [
      "default-src 'none'",
      ...[
        "script-src 'self'",
        "style-src 'self'",
        `img-src ${policy.images}`,
        "connect-src 'self'",
      ],
      ...["base-uri 'none'", "form-action 'none'", "frame-ancestors 'none'"],
      ...["require-trusted-types-for 'script'", "trusted-types 'none'"],
    ].join('; '),
    'x-frame-options': 'DENY',
    'referrer-policy': policy.referrer,
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
  };
}

/** With `<` escaped, so that no text can end the element that holds it. */
export function jsonForScript(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}
