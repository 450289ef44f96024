// Reads the layout from the strip of black and white squares at the top left of a frame.

/**
 * @typedef {object} Layer
 * @property {number[]} slot Left, top, width and height in the coded frame.
 * @property {number[]} area The same on the picture, whose edges it may overhang.
 * @property {number[]} shift Where the area's corner is in the slot. Pixels wrap around from there.
 * @property {number} fade How far into its area it becomes opaque. 0 for the whole picture.
 *
 * @typedef {{width: number, height: number, layers: Layer[]}} Layout
 */

export const STRIP_WIDTH = 512;
export const STRIP_HEIGHT = 32;
const CELL = 4;
const MAGIC = 0x474c;
const VERSION = 1;
const HEAD_BYTES = 8;
const LAYER_BYTES = 16;
const MAX_LAYERS = 7;
const FADE_SHARE = 1 / 12;

/**
 * @param {Uint8Array | Uint8ClampedArray} rgba The strip's pixels, top row first.
 * @returns {Layout | undefined} Nothing if the strip is damaged, or of another version.
 */
export function readStrip(rgba) {
  const bytes = stripBytes(rgba);
  const view = new DataView(bytes.buffer);
  const count = bytes[3];
  if (view.getUint16(0) !== MAGIC || bytes[2] !== VERSION) return undefined;
  if (count < 1 || count > MAX_LAYERS) return undefined;
  const end = HEAD_BYTES + count * LAYER_BYTES;
  if (view.getUint16(end) !== checksum(bytes.subarray(0, end))) return undefined;
  const layers = Array.from({ length: count }, (_, index) => readLayer(view, index));
  return { width: view.getUint16(4), height: view.getUint16(6), layers };
}

/** @param {Uint8Array | Uint8ClampedArray} rgba */
function stripBytes(rgba) {
  const columns = STRIP_WIDTH / CELL;
  const bytes = new Uint8Array((columns * STRIP_HEIGHT) / CELL / 8);
  for (let bit = 0; bit < 8 * bytes.length; bit++) {
    const x = (bit % columns) * CELL + CELL / 2;
    const y = Math.floor(bit / columns) * CELL + CELL / 2;
    const green = rgba[4 * (y * STRIP_WIDTH + x) + 1];
    if (green > 128) bytes[bit >> 3] |= 0x80 >> (bit % 8);
  }
  return bytes;
}

/**
 * @param {DataView} view
 * @param {number} index
 * @returns {Layer}
 */
function readLayer(view, index) {
  const start = HEAD_BYTES + index * LAYER_BYTES;
  const slot = [0, 2, 4, 6].map((at) => view.getUint16(start + at));
  const area = [8, 10, 12, 14].map((at) => view.getInt16(start + at));
  const shift = [0, 1].map((axis) => {
    const length = slot[2 + axis];
    const corner = Math.floor((area[axis] * length) / area[2 + axis]);
    return ((corner % length) + length) % length;
  });
  const fade = index === 0 ? 0 : FADE_SHARE * Math.min(area[2], area[3]);
  return { slot, area, shift, fade };
}

/**
 * CRC-16 with the polynomial 0x1021, starting from 0xFFFF.
 * @param {Uint8Array} bytes
 */
function checksum(bytes) {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) {
      crc = (crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1) & 0xffff;
    }
  }
  return crc;
}
