/** What Keyloom can tell a user of. */
export const NOTICE_KINDS = [
  'passkey_added',
  'passkey_removed',
  'recovery_started',
  'address_changed',
  'passkey_cloned',
  'locked_down',
  'approval_requested',
] as const;

export type NoticeKind = (typeof NOTICE_KINDS)[number];

export interface NoticesSettings {
  send: NoticeKind[];
}
