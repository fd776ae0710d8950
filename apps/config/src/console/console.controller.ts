import { readFile } from 'node:fs/promises';
import { Controller, Get, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { CONFIRM_SCOPE, CONSOLE_PATH } from '#libs/access';
import { formOf, SECTIONS } from '#libs/app-settings';
import { ApiError, CONSOLE_APP_ID } from '#libs/contracts';
import { packageFile } from '#libs/runtime';
import { Settings } from '#libs/settings';
import { BUNDLE_TYPES, jsonForScript, PAGE_START, pageHeaders } from '../web-page.js';

const ASSETS = new Map<string, { folder: string; type: string }>([
  ...[...BUNDLE_TYPES].map(
    ([name, type]) => [name, { folder: 'dist/apps/console/web', type }] as const,
  ),
  ['icon.svg', { folder: 'apps/console/web', type: 'image/svg+xml' }],
]);

const FORMS = jsonForScript(SECTIONS.flatMap((each) => formOf(each) ?? []));
const HEADERS = pageHeaders({ images: "'self'", referrer: 'same-origin' });

/** Serves the console's page. All its data comes from the management API. */
@Controller(CONSOLE_PATH)
export class ConsoleController {
  constructor(private readonly settings: Settings) {}

  /** Every address below `/console` gets the same page, which reads the address itself. */
  @Get(['', '*'])
  page(@Res({ passthrough: true }) reply: FastifyReply): string {
    const origin = this.requireConsoleUrl();
    reply.type('text/html; charset=utf-8').headers(HEADERS);
    return `${PAGE_START}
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
