import { readFile } from 'node:fs/promises';
import { Controller, Get, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { ApiError, PAGE_NAMES, type PageData, type PagesSettings } from '#libs/contracts';
import { CurrentApp, PAGES_BASE } from '#libs/http';
import { packageFile } from '#libs/runtime';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { BUNDLE_TYPES, jsonForScript, PAGE_START, pageHeaders } from '../web-page.js';

// The logo is a data URL.
const HEADERS = pageHeaders({ images: 'data:', referrer: 'no-referrer' });

/** Serves the pages for an app's users. Their tokens are in the fragment, and never arrive here. */
@Controller(PAGES_BASE)
export class PagesController {
  constructor(private readonly settings: Settings) {}

  @Get(':name')
  page(
    @CurrentApp() app: App,
    @Param('name') name: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): string {
    const pages = requirePages(app);
    const page = PAGE_NAMES.find((each) => each === name);
    if (!page) throw new ApiError('not_found', 'There is no such page.');
    const data: PageData = {
      page,
      url: pages.url ?? this.settings.publicUrl,
      appId: app.id,
      appName: app.name,
      logo: pages.logo,
      accent: pages.accent,
      supportUrl: pages.support_url,
      returnUrls: pages.return_urls,
      defaultLocale: pages.default_locale,
      texts: app.settings.texts?.pages ?? {},
      hasPasskeySignIn: app.settings.passkey?.login_enabled ?? false,
      hasRecovery: app.settings.recovery !== undefined,
    };
    // `PUBLIC_URL` may have a path.
    const assets = new URL(`${data.url}/apps/${app.id}/pages/assets`).pathname;
    reply.type('text/html; charset=utf-8').headers(HEADERS);
    return `${PAGE_START}
<meta name="robots" content="noindex">
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${assets}/main.css">
<script type="application/json" id="page-data">${jsonForScript(data)}</script>
<script type="module" src="${assets}/main.js"></script>
<body>
<noscript>This page needs JavaScript.</noscript>
</html>`;
  }

  @Get('assets/:name')
  asset(
    @CurrentApp() app: App,
    @Param('name') name: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Buffer> {
    requirePages(app);
    const type = BUNDLE_TYPES.get(name);
    if (!type) throw new ApiError('not_found', 'There is no such file.');
    reply.type(type).headers(HEADERS);
    return readFile(packageFile(`dist/apps/pages/web/${name}`));
  }
}

function requirePages({ settings }: App): PagesSettings {
  if (settings.pages) return settings.pages;
  throw new ApiError('not_found', 'The pages are off. Set config/pages to switch them on.');
}
