import { z } from 'zod';
import { named, nextCursor, rfc3339Time } from '#libs/http';

export const DEVICE_TYPES = ['desktop', 'mobile', 'tablet', 'unknown'] as const;

export const SessionInfo = named('SessionInfo', {
  id: z.string(),
  device_type: z.enum(DEVICE_TYPES),
  device_model: z.string(),
  os_version: z.string(),
  country_code: z.string().describe('Always empty.'),
  created_at: rfc3339Time,
  last_seen_at: rfc3339Time,
  expires_at: rfc3339Time,
});
export type SessionInfo = z.infer<typeof SessionInfo>;

export const MySessions = named('MySessions', {
  sessions: z.array(SessionInfo),
  total: z.int(),
  limit: z.int(),
  offset: z.int(),
  account: z
    .object({
      name: z.string().optional().describe('An email address, a phone number or the external id.'),
      locale: z.string().optional(),
      recovery_required: z.literal(true).optional().describe('Present during a lockdown.'),
    })
    .optional()
    .describe('Whose sessions they are. It is present while `config/pages` is set.'),
});
export type MySessions = z.infer<typeof MySessions>;

export const UserSessionInfo = named('UserSessionInfo', {
  ...SessionInfo.shape,
  login_method: z.string(),
  credential_id: z.string().optional().describe('The passkey that signed it in, even if removed.'),
});
export type UserSessionInfo = z.infer<typeof UserSessionInfo>;

export const SessionPage = named('SessionPage', {
  sessions: z.array(UserSessionInfo),
  next_cursor: nextCursor,
});
export type SessionPage = z.infer<typeof SessionPage>;
