type Rgb = number[];

const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];
// The backgrounds in styles.css against which the accent has the least contrast.
const LIGHT_BACKGROUND = [243, 245, 248];
const DARK_BACKGROUND = [35, 41, 52];
/** WCAG's level AA for text. */
const READABLE = 4.5;
/** A dark page needs more, or its buttons look disabled. */
const LUMINOUS = 6;
const BRIGHTEST_CHANNEL = 200;

function parse(hex: string): Rgb {
  const digits = hex.length === 4 ? hex.slice(1).replace(/./g, '$&$&') : hex.slice(1);
  return [0, 2, 4].map((at) => parseInt(digits.slice(at, at + 2), 16));
}

function luminanceOf(colour: Rgb): number {
  const [red = 0, green = 0, blue = 0] = colour
    .map((value) => value / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrastOf(one: Rgb, other: Rgb): number {
  const luminances = [one, other].map((colour) => luminanceOf(colour) + 0.05);
  return Math.max(...luminances) / Math.min(...luminances);
}

/** Black or white. The better of the two is readable on any colour. */
function textOn(colour: Rgb): Rgb {
  return contrastOf(colour, WHITE) >= contrastOf(colour, BLACK) ? WHITE : BLACK;
}

/** Darkens or lightens a colour until it can be read on the background. */
function readableOn(background: Rgb, colour: Rgb, contrast: number): Rgb {
  const [goal = 0] = textOn(background);
  let shade = colour;
  for (let share = 0.05; contrastOf(shade, background) < contrast; share += 0.05) {
    shade = colour.map((value) => Math.round(value + (goal - value) * share));
  }
  return shade;
}

/** White alone would make a dark colour grey. */
function brightened(colour: Rgb): Rgb {
  const factor = Math.max(1, BRIGHTEST_CHANNEL / Math.max(...colour, 1));
  return colour.map((value) => Math.round(value * factor));
}

/** The CSS properties for an accent. Only a light page's buttons are sure to have it unchanged. */
export function accentProperties(hex: string): Record<string, string> {
  const accent = parse(hex);
  const inDark = readableOn(DARK_BACKGROUND, brightened(accent), LUMINOUS);
  const pair = (...colours: Rgb[]): string =>
    `light-dark(${colours.map((colour) => `rgb(${colour.join(' ')})`).join(', ')})`;
  return {
    '--keyloom-accent': pair(accent, inDark),
    '--keyloom-on-accent': pair(textOn(accent), textOn(inDark)),
    '--keyloom-link': pair(readableOn(LIGHT_BACKGROUND, accent, READABLE), inDark),
  };
}
