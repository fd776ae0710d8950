import { messageOf } from '#libs/telemetry';
import { decodeFile } from './archive-file.js';
import {
  type ArchiveFolder,
  checksumIn,
  MANIFEST,
  manifestLineOf,
  sha256Of,
} from './archive-folder.js';

export interface Verdict {
  files: number;
  events: number;
  problems: string[];
  /** The files that the manifest lacks, as it does while an archive runs or after one was killed. */
  unlisted: string[];
}

/** Checks every file against its checksum and the format, and that no listed file has gone. */
export async function verifyArchive(folder: ArchiveFolder): Promise<Verdict> {
  // The manifest first, since an archive that is running adds a file before its line.
  const listed = await folder.manifestLines();
  const names = await folder.fileNames();
  const present = new Set(names.map(manifestLineOf));
  const problems = listed
    ? listed
        .filter((line) => !present.has(line))
        .map((line) => `${line.split(' ').at(-1)}: it is missing, or ${MANIFEST} is damaged`)
    : [`${MANIFEST}: it is missing`];

  let events = 0;
  for (const name of names) {
    try {
      const content = await folder.read(name);
      if (sha256Of(content) !== checksumIn(name)) throw new Error('its checksum does not match');
      events += decodeFile(content).length;
    } catch (error) {
      problems.push(`${name}: ${messageOf(error)}`);
    }
  }
  const known = new Set(listed ?? present);
  const unlisted = names.filter((name) => !known.has(manifestLineOf(name)));
  return { files: names.length, events, problems, unlisted };
}
