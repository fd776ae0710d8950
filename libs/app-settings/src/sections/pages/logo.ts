/** Every request loads the settings, and a preview must fit all of them into one body. */
export const MAX_LOGO_KIB = 64;

const DATA_URL = /^data:image\/(png|jpeg);base64,([A-Za-z\d+/]+={0,2})$/;

/** How a whole file of each type starts and ends, in hex. */
const OUTLINE_OF_TYPE: Record<string, RegExp> = {
  png: /^89504e470d0a1a0a0000000d49484452.+49454e44ae426082$/,
  jpeg: /^ffd8ff.+ffd9$/,
};

/** SVG can hold a script, which would run on an origin that other apps share. */
export function problemWithLogo(text: string): string | undefined {
  const [, type = '', base64 = ''] = DATA_URL.exec(text) ?? [];
  const outline = OUTLINE_OF_TYPE[type];
  if (!outline) return 'must be a PNG or JPEG as a base64 data URL; SVG is not accepted';
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.length > MAX_LOGO_KIB * 1024) return `must be at most ${MAX_LOGO_KIB} KiB`;
  return outline.test(bytes.toString('hex'))
    ? undefined
    : `does not hold a whole ${type.toUpperCase()} file`;
}
