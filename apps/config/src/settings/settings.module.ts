import { Module } from '@nestjs/common';
import { SECTIONS } from '#libs/app-settings';
import { OutboundModule } from '#libs/outbound';
import { CodeLoginController } from './code-login.controller.js';
import { PreviewController } from './preview/preview.controller.js';
import { SectionContexts } from './section-contexts.js';
import { controllerOf } from './section.controller.js';
import { SettingsWriter } from './settings-writer.js';
import { TokenSettingsController } from './token-settings.controller.js';
import { WellKnownController } from './well-known.controller.js';

/** The routes of an app's settings. The sections are described in `libs/app-settings`. */
@Module({
  imports: [OutboundModule],
  controllers: [
    ...SECTIONS.flatMap((section) => controllerOf(section) ?? []),
    TokenSettingsController,
    CodeLoginController,
    PreviewController,
    WellKnownController,
  ],
  providers: [SettingsWriter, SectionContexts],
  exports: [SettingsWriter],
})
export class SettingsModule {}
