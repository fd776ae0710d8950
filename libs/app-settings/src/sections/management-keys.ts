import type { ManagementKey } from '#libs/contracts';
import type { Section } from '../section.js';

/** Only the root key writes it, through routes of its own. */
export const MANAGEMENT_KEYS: Section<ManagementKey[]> = {
  name: 'management_keys',
  visibility: { plain: ['id', 'name', 'role', 'created_at', 'expires_at'] },
  // Older code would take any key for an `admin` key that never expires.
  laterVersions: [
    { version: 3, isNeededBy: (keys) => keys.some((key) => key.role ?? key.expires_at) },
  ],
};
