import {
  type AppSettings,
  NOTICE_KINDS,
  type NoticeKind,
  type NoticesSettings,
} from '#libs/contracts';
import { oneOf, TextList, Trimmed } from '#libs/validation';
import type { Section } from '../section.js';

declare module '#libs/contracts' {
  interface AppSettings {
    notices?: NoticesSettings;
  }
}

class NoticesSettingsDto implements NoticesSettings {
  @Trimmed()
  @TextList(oneOf(NOTICE_KINDS), NOTICE_KINDS.length)
  send: NoticeKind[] = [...NOTICE_KINDS];
}

function noticesWarnings({ delivery, pages }: AppSettings): string[] {
  const warnings: string[] = [];
  if (!delivery?.email && !delivery?.sms)
    warnings.push('No notice can be sent until config/delivery is set.');
  if (!pages) warnings.push('Without config/pages, notices have no "not me" link.');
  return warnings;
}

export const NOTICES: Section<NoticesSettings> = {
  name: 'notices',
  dto: NoticesSettingsDto,
  routes: { subject: 'the notice settings', methods: ['GET', 'PUT', 'DELETE'] },
  visibility: { plain: ['send'] },
  warnings: (_, { wanted }) => noticesWarnings(wanted),
  form: {
    label: 'Notices',
    about: 'What users are told of changes to their account.',
    fields: { send: { label: 'Notices to send', hint: 'One on each line.' } },
  },
};
