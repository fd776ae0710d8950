import { Module } from '@nestjs/common';
import { SECTIONS } from '#libs/app-settings';
import { OutboundModule } from '#libs/outbound';
import type { ServiceDefinition } from '#libs/service-host';
import { AppsController } from './apps/apps.controller.js';
import { ConsoleController } from './console/console.controller.js';
import { ManagementKeysController } from './management-keys/management-keys.controller.js';
import { PagesController } from './pages/pages.controller.js';
import { ReferenceController } from './reference/reference.controller.js';
import { KeyRevoker } from './restore/key-revoker.js';
import { CodeLoginController } from './settings/code-login.controller.js';
import { PreviewController } from './settings/preview/preview.controller.js';
import { SectionContexts } from './settings/section-contexts.js';
import { controllerOf } from './settings/section.controller.js';
import { SettingsWriter } from './settings/settings-writer.js';
import { TokenSettingsController } from './settings/token-settings.controller.js';
import { WellKnownController } from './settings/well-known.controller.js';

export { KeyRevoker } from './restore/key-revoker.js';

@Module({
  imports: [OutboundModule],
  controllers: [
    AppsController,
    ConsoleController,
    ManagementKeysController,
    PagesController,
    ReferenceController,
    ...SECTIONS.flatMap((section) => controllerOf(section) ?? []),
    TokenSettingsController,
    CodeLoginController,
    PreviewController,
    WellKnownController,
  ],
  providers: [SettingsWriter, SectionContexts, KeyRevoker],
})
export class ConfigModule {}

export const configService: ServiceDefinition = { name: 'config', module: ConfigModule };
