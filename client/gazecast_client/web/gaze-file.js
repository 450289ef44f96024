// Reads the plain gaze format of docs/reference/formats.md.
// `gazecast gaze convert` makes it from any other.

/** @import { Known } from "./protocol.js" */
/** @typedef {{time_s: number[], x: number[], y: number[], known: Known}} Recording NaN is lost. */

const MAX_BYTES = 100e6;
const MAX_HEADER_LINE = 20;
const MAX_LATE_START_S = 10;
const CONVERT = "Convert it first: gazecast gaze convert FILE > gaze.csv";
const LOST = /^(|nan|na|n\/a|#n\/a|null|none)$/i;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/**
 * Reads a file, gzipped or not. Throws an error whose message names cause and cure.
 * @param {Blob} file
 * @returns {Promise<Recording>}
 */
export async function readGazeFile(file) {
  const lines = decode(await bytesOf(file)).split(/\r\n?|\n/);
  const { at, split, columns } = findHeader(lines);
  /** @type {Recording} */
  const recording = { time_s: [], x: [], y: [], known: geometry(lines.slice(0, at).join(" ")) };
  const names = split(lines[at].toLowerCase());
  const width = names.length;
  const hasMarks = /\bmarks=rows\b/i.test(lines.slice(0, at).join(" "));
  const message = names.indexOf("message");
  for (let index = at + 1; index < lines.length; index++) {
    const cells = split(lines[index]);
    if (cells[0].startsWith("#") || cells.every((cell) => !cell)) continue;
    /** @param {string} fault */
    const error = (fault) => new Error(`Line ${index + 1} ${fault}. ${CONVERT}`);
    if (cells.slice(width).some(Boolean)) throw error("has more cells than the heading");
    const [time_s, x, y] = columns.map((column) => {
      const cell = (cells[column] ?? "").replace(",", ".");
      if (!NUMBER.test(cell) && !LOST.test(cell))
        throw error(`has “${cell.slice(0, 20)}” for a number`);
      return Number.parseFloat(cell);
    });
    if (!(time_s >= (recording.time_s.at(-1) ?? -Infinity)))
      throw error("has no time, or an earlier one");
    if (hasMarks && cells[message] && Number.isNaN(x)) continue; // A mark is not lost gaze.
    recording.time_s.push(time_s);
    recording.x.push(x);
    recording.y.push(y);
  }
  check(recording);
  return recording;
}

/** @param {Blob} file */
async function bytesOf(file) {
  const start = new Uint8Array(await file.slice(0, 2).arrayBuffer());
  const zipped = start[0] === 0x1f && start[1] === 0x8b;
  const stream = zipped
    ? file.stream().pipeThrough(new DecompressionStream("gzip"))
    : file.stream();
  const reader = stream.getReader();
  const parts = [];
  let size = 0;
  while (size <= MAX_BYTES) {
    const { value } = await reader.read().catch(() => {
      throw new Error("The file is damaged or cannot be read.");
    });
    if (!value) return new Uint8Array(await new Blob(parts).arrayBuffer());
    parts.push(value);
    size += value.length;
  }
  await reader.cancel();
  throw new Error(`It holds over ${MAX_BYTES / 1e6} MB. Use gazecast bridge --tracker replay:FILE`);
}

/** @param {Uint8Array} bytes */
function decode(bytes) {
  // UTF-16 shows in its byte order mark, or in the zero half of its first letter.
  let encoding = "utf-8";
  if (bytes[0] === 0xff || bytes[1] === 0) encoding = "utf-16le";
  else if (bytes[0] === 0xfe || bytes[0] === 0) encoding = "utf-16be";
  return new TextDecoder(encoding).decode(bytes);
}

/** @param {string[]} lines */
function findHeader(lines) {
  for (const [at, line] of lines.slice(0, MAX_HEADER_LINE).entries()) {
    for (const separator of ",;\t|") {
      const split = (/** @type {string} */ text) => cellsOf(text, separator);
      const names = split(line.toLowerCase());
      const columns = ["time_s", "x", "y"].map((name) => names.indexOf(name));
      if (!columns.includes(-1)) return { at, split, columns };
    }
  }
  throw new Error(`It has no heading time_s,x,y. ${CONVERT}`);
}

/**
 * @param {string} line
 * @param {string} separator
 */
function cellsOf(line, separator) {
  const cells = [""];
  // Every second part lies between quotes.
  for (const [index, part] of line.split('"').entries()) {
    const [first, ...rest] = index % 2 ? [part] : part.split(separator);
    cells[cells.length - 1] += first;
    for (const cell of rest) cells.push(cell);
  }
  return cells.map((cell) => cell.trim());
}

/**
 * @param {string} text
 * @returns {Known}
 */
function geometry(text) {
  if (Number(/\bversion=(\d+)/.exec(text)?.[1]) > 1) {
    throw new Error("It is from a later release of gazecast. Update the server.");
  }
  const [, width, height] = (/screen_mm=([\d.]+)x([\d.]+)/i.exec(text) ?? []).map(Number);
  const distance_mm = Number(/distance_mm=([\d.]+)/i.exec(text)?.[1]) || undefined;
  return { picture_mm: width && height ? [width, height] : undefined, distance_mm };
}

/** @param {Recording} recording */
function check({ time_s, x, y }) {
  const valid = x
    .map((value, index) => Math.max(Math.abs(value), Math.abs(y[index])))
    .filter(Number.isFinite);
  if (!valid.length) throw new Error("It holds no valid gaze.");
  if (valid.filter((value) => value > 2).length > valid.length / 2) {
    throw new Error(`Its positions are not fractions of the screen. ${CONVERT}`);
  }
  if (time_s[0] > MAX_LATE_START_S || time_s[time_s.length - 1] < 0) {
    throw new Error(
      `It starts at ${time_s[0]} s, not with the video. ${CONVERT}, with --gaze-start-s`,
    );
  }
}
