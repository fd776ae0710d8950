import { IsIn, IsOptional, Matches } from 'class-validator';
import { z } from 'zod';
import { SECTIONS } from '#libs/app-settings';
import { isId } from '#libs/contracts';
import { named, nextCursor, openObject, rfc3339Time } from '#libs/http';
import { PageQuery, TextRule, Time } from '#libs/validation';

export class AuditQuery extends PageQuery {
  @IsOptional()
  @Matches(/^\w{1,64}$/, { message: 'must be root, or the id of a key or an operator' })
  actor?: string;

  @IsOptional()
  @Matches(/^[\w.]{1,64}$/, { message: 'must be an event type such as app.config.changed' })
  type?: string;

  @IsOptional()
  @TextRule((text) => (isId('usr', text) ? undefined : 'must be a user id'))
  user_id?: string;

  @IsOptional()
  @IsIn(SECTIONS.map(({ name }) => name))
  section?: string;

  @IsOptional()
  @Time()
  since?: string;

  @IsOptional()
  @Time()
  until?: string;
}

export const AuditEvent = named('AuditEvent', {
  id: z.string(),
  type: z.string(),
  actor: z.string().nullable().describe('Null where Keyloom itself disabled a webhook.'),
  actor_name: z.string().nullable(),
  created_at: rfc3339Time,
  user_id: z.string().nullable(),
  payload: openObject('What was done, without personal values.'),
  section: z.string().optional().describe('For a change of settings.'),
  before: z
    .unknown()
    .optional()
    .describe('The section or the webhook, or null. Secrets are masked.'),
  after: z.unknown().optional().describe('As `before`.'),
});
export type AuditEvent = z.infer<typeof AuditEvent>;

export const AuditPage = named('AuditPage', {
  events: z.array(AuditEvent),
  next_cursor: nextCursor,
});
export type AuditPage = z.infer<typeof AuditPage>;
