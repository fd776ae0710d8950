import { IsOptional } from 'class-validator';
import { z } from 'zod';
import { SECTIONS } from '#libs/app-settings';
import { LIMITS } from '#libs/contracts';
import { named } from '#libs/http';
import { allOf, Nested, NestedList, Url } from '#libs/validation';

/** The sections that a settings file can hold. */
export const PREVIEWED = SECTIONS.filter(({ dto }) => dto);

/** Subscriptions belong to `webhooks`. Only whether their URLs may be reached is checked here. */
class WebhookUrlDto {
  @Url()
  url!: string;
}

/** All of an app's settings, with a field for each section. One that is left out is to be removed. */
export class PreviewDto {
  [section: string]: unknown;

  @NestedList(WebhookUrlDto, LIMITS.webhooksPerApp)
  webhooks: WebhookUrlDto[] = [];

  constructor() {
    for (const { name, maxItems } of PREVIEWED) this[name] = maxItems ? [] : undefined;
  }
}

for (const { name, dto, maxItems } of SECTIONS) {
  if (!dto) continue;
  const rule = maxItems ? NestedList(dto, maxItems) : allOf(Nested(dto), IsOptional());
  rule(PreviewDto.prototype, name);
}

const sectionValue = z.unknown().describe('With its secrets masked. Null if it is not set.');

export const SettingsPreview = named('SettingsPreview', {
  changes: z.array(z.object({ section: z.string(), before: sectionValue, after: sectionValue })),
  warnings: z.array(z.string()),
  strands_passkeys: z.boolean(),
});
export type SettingsPreview = z.infer<typeof SettingsPreview>;
