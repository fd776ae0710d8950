import { readFile } from 'node:fs/promises';
import { Controller, Get, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { CONFIRM_SCOPE, CONSOLE_PATH } from '#libs/access';
import { formOf, SECTIONS } from '#libs/app-settings';
import { ApiError, CONSOLE_APP_ID } from '#libs/contracts';
import { packageFile } from '#libs/runtime';
import { Settings } from '#libs/settings';

const BUNDLE = 'dist/apps/console/web';
const ASSETS = new Map([
  ['main.js', { folder: BUNDLE, type: 'text/javascript; charset=utf-8' }],
  ['main.css', { folder: BUNDLE, type: 'text/css; charset=utf-8' }],
  ['icon.svg', { folder: 'apps/console/web', type: 'image/svg+xml' }],
]);

/** With `<` escaped, so that no label can end the element that holds it. */
const FORMS = JSON.stringify(SECTIONS.flatMap((each) => formOf(each) ?? [])).replaceAll(
  '<',
  '\\u003c',
);

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    ...["script-src 'self'", "style-src 'self'", "img-src 'self'", "connect-src 'self'"],
    ...["base-uri 'none'", "form-action 'none'", "frame-ancestors 'none'"],
    ...["require-trusted-types-for 'script'", "trusted-types 'none'"],
  ].join('; '),
  'x-frame-options': 'DENY',
  'referrer-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
};

/** Serves the console's page. All its data comes from the management API. */
@Controller(CONSOLE_PATH)
export class ConsoleController {
  constructor(private readonly settings: Settings) {}

  /** Every address below `/console` gets the same page, which reads the address itself. */
  @Get(['', '*'])
  page(@Res({ passthrough: true }) reply: FastifyReply): string {
    const origin = this.requireConsoleUrl();
    reply.type('text/html; charset=utf-8').headers(HEADERS);
    return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Keyloom console</title>
<link rel="icon" href="${CONSOLE_PATH}/assets/icon.svg">
<link rel="stylesheet" href="${CONSOLE_PATH}/assets/main.css">
<script type="application/json" id="settings-forms">${FORMS}</script>
<script type="module" src="${CONSOLE_PATH}/assets/main.js"></script>
<body data-origin="${origin}" data-app="${CONSOLE_APP_ID}" data-confirm-scope="${CONFIRM_SCOPE}">
<noscript>The Keyloom console needs JavaScript.</noscript>
</html>`;
  }

  @Get('assets/:name')
  asset(
    @Param('name') name: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Buffer> {
    this.requireConsoleUrl();
    const asset = ASSETS.get(name);
    if (!asset) throw new ApiError('not_found', 'There is no such file.');
    reply.type(asset.type).headers(HEADERS);
    return readFile(packageFile(`${asset.folder}/${name}`));
  }

  private requireConsoleUrl(): string {
    const { consoleUrl } = this.settings;
    if (consoleUrl) return consoleUrl;
    throw new ApiError('not_found', 'The console is off. Set CONSOLE_URL to its address.');
  }
}
