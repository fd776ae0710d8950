import { IsIn, Matches } from 'class-validator';
import { ApiError, DNS_LABEL, type JsonObject, LIMITS } from '#libs/contracts';
import { PUBLISHED_TYPES } from '#libs/streams';
import {
  FreeObject,
  Nested,
  NestedList,
  oneOf,
  readDto,
  Text,
  TextList,
  Trimmed,
  Url,
} from '#libs/validation';
import type { SettingsFile } from './settings-file.js';

class AppDto {
  @Matches(DNS_LABEL, { message: 'must be a DNS label: up to 63 of a-z, 0-9 and inner hyphens' })
  id!: string;

  @Trimmed()
  @Text(LIMITS.nameCharacters)
  name!: string;
}

export class WantedWebhook {
  @Url()
  url!: string;

  @Trimmed()
  @TextList(oneOf(PUBLISHED_TYPES), 100, 1)
  events!: string[];

  @IsIn(['active', 'paused'])
  status: string = 'active';
}

/** The parts of a file that the server's preview does not check. */
class OwnParts {
  @Nested(AppDto)
  app!: AppDto;

  @NestedList(WantedWebhook, LIMITS.webhooksPerApp)
  webhooks: WantedWebhook[] = [];

  /** Required, so that no app loses `strict` because a line went missing. */
  @FreeObject(1024)
  protection!: JsonObject;
}

export interface WantedApp {
  app: AppDto;
  webhooks: WantedWebhook[];
  /** Everything else in the file, as it is written. */
  sections: JsonObject;
}

export function readWantedApp(file: SettingsFile): WantedApp {
  const { app, webhooks, ...sections } = file.content;
  let parts: OwnParts;
  try {
    parts = readDto(OwnParts, { app, webhooks, protection: sections.protection }, 'refuse');
  } catch (error) {
    throw error instanceof ApiError && error.details ? file.mistakes(error.details) : error;
  }
  const urls = parts.webhooks.map(({ url }) => url);
  const repeated = urls.findIndex((url, index) => urls.indexOf(url) !== index);
  if (repeated >= 0) {
    const message = 'is already subscribed; list its events in one entry';
    throw file.mistakes([{ field: `webhooks[${repeated}].url`, message }]);
  }
  return { app: parts.app, webhooks: parts.webhooks, sections };
}
