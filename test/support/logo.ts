import { crc32, deflateSync } from 'node:zlib';

function chunk(type, data) {
  const body = Buffer.concat([Buffer.from(type), data]);
  const numberOf = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  return Buffer.concat([numberOf(data.length), body, numberOf(crc32(body))]);
}

/** A square PNG as a data URL. `pixel` gives the red, green, blue and alpha of each point. */
export function pngOf(size, pixel) {
  const header = Buffer.from([0, 0, 0, size, 0, 0, 0, size, 8, 6, 0, 0, 0]);
  const range = [...Array(size).keys()];
  const rows = range.flatMap((y) => [0, ...range.flatMap((x) => pixel(x, y))]);
  const file = Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    chunk('IHDR', header),
    chunk('IDAT', deflateSync(Buffer.from(rows))),
    chunk('IEND', Buffer.alloc(0)),
  ]);
  return `data:image/png;base64,${file.toString('base64')}`;
}

/** A dark green diamond with a hole, on nothing. */
export const LOGO = pngOf(96, (x, y) => {
  const distance = Math.abs(x - 48) + Math.abs(y - 48);
  return [11, 92, 77, distance < 47 && distance > 18 ? 255 : 0];
});
