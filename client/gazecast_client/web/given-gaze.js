// Gaze that the embedding page gives, from a webcam tracker or from anywhere else.

/** @import { GazeSource, Sample } from "./protocol.js" */

/** In picture widths or heights. Anything beyond this is taken to be in pixels. */
export const MAX_GIVEN = 10;
const MAX_CLOCK_ERROR_S = 10;
const MAX_WAITING = 1000;

/**
 * A position without a time holds until the next, as the pointer's does. A position with a time is
 * one sample of a tracker, and counts only for that moment.
 * @implements {GazeSource}
 */
export class GivenGaze {
  known = {};
  /** @type {[x: number | null, y: number | null] | null} */
  #holding = null;
  /** @type {Sample[]} */
  #waiting = [];

  /**
   * Throws if the position is not in fractions, or the time is not on the page's clock.
   * @param {number | null | undefined} x
   * @param {number | null | undefined} y
   * @param {number | undefined} time_s
   * @param {number} now_s
   */
  add(x, y, time_s, now_s) {
    const position = checked(x ?? Number.NaN, y ?? Number.NaN);
    if (time_s === undefined) {
      this.#holding = position;
      return;
    }
    if (!(Math.abs(time_s - now_s) <= MAX_CLOCK_ERROR_S)) {
      throw new RangeError(`A time is in seconds, as performance.now() / 1000, not ${time_s}.`);
    }
    this.#holding = null;
    this.#waiting.push([Math.min(time_s, now_s), ...position]);
    if (this.#waiting.length > MAX_WAITING) this.#waiting.shift();
  }

  start() {}

  /**
   * @param {number} now_s
   * @returns {Sample[]}
   */
  read(now_s) {
    const samples = this.#waiting.splice(0);
    return this.#holding ? [[now_s, ...this.#holding]] : samples;
  }

  advice() {
    return "The tracker cannot see your eyes.";
  }
}

/**
 * @param {number} x
 * @param {number} y
 * @returns {[number | null, number | null]}
 */
function checked(x, y) {
  if (typeof x !== "number" || typeof y !== "number") {
    throw new TypeError("Gaze is two numbers, as in gaze(0.5, 0.5), or null if it is lost.");
  }
  if (Number.isNaN(x) || Number.isNaN(y)) return [null, null];
  if (Math.max(Math.abs(x), Math.abs(y)) > MAX_GIVEN) {
    throw new RangeError(
      `Gaze is in fractions of the picture, not (${x}, ${y}). fromPage(x, y) converts pixels.`,
    );
  }
  return [x, y];
}
