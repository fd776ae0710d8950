import { Matches } from 'class-validator';
import type { AndroidApp } from '#libs/contracts';
import { Normalize, TextList, Trimmed } from '#libs/validation';

/** As `keytool` prints it, whether it was given with colons or not. */
function normalizeFingerprint(text: string): string {
  return text
    .replace(/[\s:]/g, '')
    .toUpperCase()
    .replace(/..(?!$)/g, '$&:');
}

function problemWithFingerprint(text: string): string | undefined {
  return /^([0-9A-F]{2}:){31}[0-9A-F]{2}$/.test(text) ? undefined : 'must be a SHA-256 in hex';
}

export function problemWithIosApp(text: string): string | undefined {
  return /^[A-Z0-9]{10}\.[\w.-]{1,155}$/.test(text) ? undefined : 'must be <team id>.<bundle id>';
}

export class AndroidAppDto implements AndroidApp {
  @Trimmed()
  @Matches(/^[a-z]\w{0,99}(\.[a-z]\w{0,99}){1,15}$/i, { message: 'must be like com.example.app' })
  package_name!: string;

  @Normalize(normalizeFingerprint)
  @TextList(problemWithFingerprint, 10, 1)
  sha256_cert_fingerprints!: string[];
}
