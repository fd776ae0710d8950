import { z } from 'zod';
import { named, openObject, rfc3339Time } from '#libs/http';
import { UserInfo } from '../users/users.dto.js';

export const ExportedEvent = named('ExportedEvent', {
  id: z.string(),
  type: z.string(),
  subject: z.string().describe('Its stream, such as `session/ses_…`.'),
  occurred_at: rfc3339Time,
  caused_by: z
    .enum(['operator', 'management_key', 'maintenance'])
    .describe('Present for a management action. The audit trail says who it was.')
    .optional(),
  data: openObject('Its fields, with personal values in clear.'),
});
export type ExportedEvent = z.infer<typeof ExportedEvent>;

export const ExportedPasskey = named('ExportedPasskey', {
  credential_id: z.string(),
  nickname: z.string(),
  authenticator_name: z.string(),
  rp_id: z.string(),
  imported_user_handle: z.string().optional(),
  quarantined: z.boolean(),
});
export type ExportedPasskey = z.infer<typeof ExportedPasskey>;

export const SessionUse = named('ExportedSessionUse', {
  session_id: z.string(),
  last_seen_at: rfc3339Time,
  expires_at: rfc3339Time,
});
export type SessionUse = z.infer<typeof SessionUse>;

const events = (description: string): z.ZodArray<typeof ExportedEvent> =>
  z.array(ExportedEvent).describe(description);

export const UserExport = named('UserExport', {
  app_id: z.string(),
  exported_at: rfc3339Time,
  not_included: z.array(z.string()).describe('What this document lacks, in sentences.'),
  user: UserInfo,
  passkeys: z.array(ExportedPasskey).describe('Those that the user has now.'),
  session_use: z.array(SessionUse).describe('When each session that is still kept was last used.'),
  account_history: events('Profiles, addresses, suspensions, lockdowns and recoveries.'),
  passkey_history: events('Each registration, renaming, use, quarantine and removal.'),
  sessions: events('Each sign-in with its client, what it was granted, and its end.'),
  step_ups: events('Each step-up with its metadata and steps, whether collected or not.'),
  redemptions: events('Single-use grants that a backend spent.'),
  passkey_grants: events('Grants that a registration spent.'),
  failed_assertions: events('Refused sign-ins and step-ups.'),
  notices: events('Each notice, and whether it was delivered.'),
  recovery_notices: events('When the user was first told of each request for a recovery.'),
  management_actions: events('Login tokens and exports. Other actions are in the lists above.'),
});
export type UserExport = z.infer<typeof UserExport>;
