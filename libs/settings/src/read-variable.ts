import { readFileSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { StartupError } from '#libs/runtime';

/** `NAME_FILE` leads to no value. The path is not shown: it may be the secret, set by mistake. */
export class UnusableFile extends StartupError {
  constructor(
    name: string,
    problem: string,
    /** The file is missing or empty, as opposed to unreadable. */
    readonly isAbsent: boolean,
  ) {
    super(`${name}_FILE names a file that ${problem}`);
  }
}

/**
 * The text of the file that `NAME_FILE` names, or else the variable `NAME`, without its final line
 * break. An empty variable counts as unset. Throws `UnusableFile` rather than fall back on `NAME`.
 */
export function readVariable(
  name: string,
  variables: NodeJS.ProcessEnv = process.env,
): string | undefined {
  const path = variables[`${name}_FILE`]?.trim();
  return path ? readSecretFile(name, path) : variables[name]?.replace(/\r?\n$/, '') || undefined;
}

/** The value of the setting `name`, from its file. */
export function readSecretFile(name: string, path: string): string {
  let text: string;
  try {
    // It follows a byte order mark, since PowerShell saves text as UTF-16.
    text = legacyHookDecode(readFileSync(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code === 'ENOENT'
      ? new UnusableFile(name, 'does not exist', true)
      : new UnusableFile(name, `cannot be read (${code})`, false);
  }
  // Decoding has replaced such bytes, which would weaken a key and change a password.
  if (text.includes('\ufffd')) throw new UnusableFile(name, 'is not text; save it as UTF-8', false);
  if (!text.trim()) throw new UnusableFile(name, 'is empty', true);
  return text.replace(/[\r\n]+$/, '');
}
