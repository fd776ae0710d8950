import type { PasskeySettings } from './app-settings.js';

/** The form of the origin that an Android app puts in a WebAuthn response. */
export const ANDROID_ORIGIN = /^android:apk-key-hash:[\w-]{43}$/;

// Capacitor's and Ionic's own schemes, or a scheme of the app's choice with the default host.
const CUSTOM_SCHEME_ORIGIN =
  /^(?:(?:capacitor|ionic):\/\/[a-z\d.-]{1,253}|(?!(?:https?|wss?|ftp|file):)[a-z][a-z\d+.-]{0,63}:\/\/localhost)$/;

/**
 * Whether `origin` is that of a native app's web view. Any app on a phone can take the same one, so
 * it passes CORS, and is trusted for neither a ceremony nor a cookie.
 */
export function isWebViewOrigin(origin: string, rpId?: string): boolean {
  const isAndroidDefault = origin === 'https://localhost' && rpId !== 'localhost';
  return isAndroidDefault || CUSTOM_SCHEME_ORIGIN.test(origin);
}

function ownOriginsOf({ allowed_origins, related_origins, rp_id }: PasskeySettings): string[] {
  return [...allowed_origins.filter((each) => !isWebViewOrigin(each, rp_id)), ...related_origins];
}

/** The app's own pages. */
export function webOriginsOf(settings: PasskeySettings): string[] {
  return ownOriginsOf(settings).filter((origin) => !ANDROID_ORIGIN.test(origin));
}

export function webViewOriginsOf({ allowed_origins, rp_id }: PasskeySettings): string[] {
  return allowed_origins.filter((origin) => isWebViewOrigin(origin, rp_id));
}

/** Everywhere that a WebAuthn response may come from. */
export function ceremonyOriginsOf(
  settings: PasskeySettings,
  pagesOrigin: string | undefined,
): string[] {
  const android = settings.android_apps
    .flatMap((app) => app.sha256_cert_fingerprints)
    .map((fingerprint) => Buffer.from(fingerprint.replaceAll(':', ''), 'hex').toString('base64url'))
    .map((hash) => `android:apk-key-hash:${hash}`);
  // An iOS app gives its relying party's own domain as its origin.
  const ios = settings.ios_apps.length > 0 ? [`https://${settings.rp_id}`] : [];
  return [...ownOriginsOf(settings), ...android, ...ios, ...(pagesOrigin ? [pagesOrigin] : [])];
}

/** A cross-origin frame. Some browsers do not name the page around it. */
export interface Frame {
  top_origin?: string;
}

/** Whether `allowed_top_origins` admits a ceremony that ran in a cross-origin frame. */
export function admitsFrame(
  { allowed_top_origins = [] }: PasskeySettings,
  { top_origin }: Frame,
): boolean {
  return top_origin === undefined
    ? allowed_top_origins.length > 0
    : allowed_top_origins.includes(top_origin);
}
