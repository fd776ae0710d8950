import Bowser from 'bowser';

const BROWSERS = Object.values(Bowser.BROWSER_MAP);
const SYSTEMS = Object.values(Bowser.OS_MAP);

/**
 * Such as `Chrome on Windows`. A thief writes the header, and the parser repeats one that it does
 * not know, so only the names on its own lists are used.
 */
export function nameDevice(userAgent: string): string | undefined {
  const { browser, os } = Bowser.parse(userAgent || 'unknown');
  const names = [
    BROWSERS.find((name) => name === browser.name),
    SYSTEMS.find((name) => name === os.name),
  ];
  return names.filter(Boolean).join(' on ') || undefined;
}
