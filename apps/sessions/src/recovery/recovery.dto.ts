import { z } from 'zod';
import { NOTICE_KINDS } from '#libs/contracts';
import { RECOVERY_STATUSES } from '#libs/domain';
import { named, unixTime } from '#libs/http';
import { Text, Trimmed } from '#libs/validation';
import { LINK_STATUSES } from '../domain/dispute.js';

export class LinkTokenDto {
  @Trimmed()
  @Text(4096)
  token!: string;
}

const locale = z.string().nullable().describe("The user's own language, if it is known.");

export const InspectedNotice = named('InspectedNotice', {
  status: z.enum(LINK_STATUSES).describe('The other fields, but `locale`, come only with `open`.'),
  locale,
  notice: z.enum(NOTICE_KINDS).optional(),
  events: z
    .array(
      z.object({
        occurred_at: z.iso.datetime(),
        device: z.string().optional(),
        ip: z.string().optional(),
        passkey: z.object({ nickname: z.string(), authenticator_name: z.string() }).optional(),
      }),
    )
    .optional(),
  removes_passkeys: z.int().optional().describe('How many passkeys a dispute would remove now.'),
  keeps_passkeys: z.int().optional().describe('How many would remain that can end the lockdown.'),
});
export type InspectedNotice = z.infer<typeof InspectedNotice>;

export const InspectedRecoveryLink = named('InspectedRecoveryLink', {
  status: z.enum(['open', 'used', 'expired', 'replaced']),
  locale,
});
export type InspectedRecoveryLink = z.infer<typeof InspectedRecoveryLink>;

export const MyRecovery = named('MyRecovery', {
  status: z.enum(RECOVERY_STATUSES).describe('It is `pending` until a notice has been delivered.'),
  ready_at: unixTime.nullable(),
  expires_at: unixTime.nullable(),
  needs_login: z.boolean().describe('It is ready, but only a newer login can finish it.'),
});
export type MyRecovery = z.infer<typeof MyRecovery>;
