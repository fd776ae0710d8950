import { sectionNamed, SECTIONS } from '#libs/app-settings';
import type { LaterVersion } from './event-type.js';

const HIGHEST = Math.max(
  ...SECTIONS.flatMap(({ laterVersions = [] }) => laterVersions.map(({ version }) => version)),
);

/** Version 2, version 3 and so on of `app.settings.set`, as the sections describe them. */
export const SETTINGS_VERSIONS: LaterVersion[] = Array.from(
  { length: HIGHEST - 1 },
  (_, index) => ({
    isNeededBy: ({ section, value }) =>
      (sectionNamed(String(section))?.laterVersions ?? []).some(
        (later) => later.version === index + 2 && later.isNeededBy(value),
      ),
  }),
);
