import { Controller, Post } from '@nestjs/common';
import { ApiError, type AppSettings, type FieldProblem, invalidFields } from '#libs/contracts';
import { EventStore } from '#libs/event-store';
import { APPS_BASE, CurrentApp, Operation, ValidBody } from '#libs/http';
import { OutboundClient } from '#libs/outbound';
import { Settings } from '#libs/settings';
import type { App } from '#libs/streams';
import { problemsWithMapping } from '../../domain/claims-mapping.js';
import { problemsWithDefaults } from '../../domain/code-logins.js';
import { protectionWarnings } from '../../domain/protection-warnings.js';
import { DeliverySection } from '../delivery/delivery-section.js';
import { MigrationSection, migrationWarnings } from '../migration/migration-section.js';
import { preparePasskeySettings } from '../passkey/passkey-section.js';
import { strandsPasskeys, warningsAbout } from '../passkey/warnings.js';
import { StepUpSection } from '../step-up/step-up-section.js';
import { compareSettings } from './compare-settings.js';
import { PreviewDto, SettingsPreview } from './preview.dto.js';

/** No app can have this id. */
const NEW_APP: App = { id: '(new)', name: '', settings: {}, firstRpIds: [] };

/** Checks all of an app's settings at once and says what would change. It writes nothing. */
@Controller(APPS_BASE)
export class PreviewController {
  constructor(
    private readonly stepUp: StepUpSection,
    private readonly delivery: DeliverySection,
    private readonly migration: MigrationSection,
    private readonly outbound: OutboundClient,
    private readonly store: EventStore,
    private readonly process: Settings,
  ) {}

  @Post('preview')
  @Operation({
    id: 'previewNewApp',
    summary: 'Check the settings of an app that does not exist yet',
    answer: SettingsPreview,
  })
  previewNew(@ValidBody(PreviewDto) dto: PreviewDto): Promise<SettingsPreview> {
    return this.preview(NEW_APP, dto);
  }

  @Post(':appId/config/preview')
  @Operation({
    id: 'previewSettings',
    summary: 'Check all settings, and say what they would change',
    answer: SettingsPreview,
    stepUp: false,
  })
  async preview(
    @CurrentApp() app: App,
    @ValidBody(PreviewDto) dto: PreviewDto,
  ): Promise<SettingsPreview> {
    const wanted = this.prepare(app, dto);
    const { passkey, migration } = wanted;
    const hasNewRpId = passkey?.rp_id !== app.settings.passkey?.rp_id;
    return {
      changes: compareSettings(app.settings, wanted),
      warnings: [
        ...(passkey ? await warningsAbout(passkey, app, this.store, this.process.env) : []),
        ...protectionWarnings(wanted),
        ...(migration ? migrationWarnings(app.settings.migration, migration) : []),
      ],
      strands_passkeys: hasNewRpId && (await strandsPasskeys(passkey?.rp_id, app.id, this.store)),
    };
  }

  /** Runs each section's own checks, and reports the problems of all sections together. */
  private prepare(app: App, dto: PreviewDto): AppSettings {
    const problems: FieldProblem[] = [];
    const report = (section: string, found: FieldProblem[]): void => {
      problems.push(...found.map(({ field, message }) => ({ field: section + field, message })));
    };
    const attempt = <Dto, Stored>(
      section: string,
      given: Dto | undefined,
      prepare: (given: Dto) => Stored,
    ): Stored | undefined => {
      try {
        return given && prepare(given);
      } catch (error) {
        if (!(error instanceof ApiError) || !error.details) throw error;
        return void report(`${section}.`, error.details);
      }
    };

    const wanted = {
      protection: dto.protection,
      passkey: attempt('passkey', dto.passkey, preparePasskeySettings),
      delivery: attempt('delivery', dto.delivery, (each) => this.delivery.prepare(app, each)),
      stepup: attempt('stepup', dto.stepup, (each) => this.stepUp.prepare(app, each)),
      claims: dto.claims,
      tokens: dto.tokens,
      code_logins: dto.code_logins.map((login) => ({ id: '', ...login })),
      migration: attempt('migration', dto.migration, (each) => this.migration.prepare(app, each)),
    };
    report('claims.', problemsWithMapping(dto.claims?.mapping ?? {}));
    report('code_logins', problemsWithDefaults(wanted.code_logins));
    for (const [index, { url }] of dto.webhooks.entries()) {
      attempt(`webhooks[${index}]`, url, () => this.outbound.requireAllowed('url', url));
    }
    if (problems.length > 0) throw invalidFields(problems);
    return wanted;
  }
}
