// Thins gaze to what the server can use, and batches it while the eye rests.

import { MAX_BATCH, MAX_COORDINATE, PRESSED } from "./protocol.js";

/** @import { Sample } from "./protocol.js" */

// The predictor would ignore closer samples, and the server limits their rate.
const MIN_INTERVAL_S = 0.0016;
const MAX_AGE_S = 0.5;
// Gaze at rest is held for this long. Gaze that moves by this share of the picture is not.
const MAX_HOLD_S = 0.0075;
const MOVED = 0.006;
// Each message draws a TCP acknowledgement, which under pressure the video cannot spare.
const PRESSED_HOLD_S = 0.03;

/** Decides which samples go to the server, and when. */
export class Uplink {
  /** @type {Sample} */
  newest = [-Infinity, null, null];
  /** The time of the newest sample in which gaze was not lost. */
  valid_s = -Infinity;
  pressure = 0;
  #sent = this.newest;
  #sent_s = -Infinity;
  /** @type {Sample[]} */
  #held = [];

  /**
   * @param {Sample[]} samples
   * @param {number} now_s
   * @returns {Sample[]} What to send now.
   */
  add(samples, now_s) {
    for (const [time_s, x, y] of samples) {
      if (time_s - this.newest[0] < MIN_INTERVAL_S || now_s - time_s > MAX_AGE_S) continue;
      const valid = x !== null && y !== null && Math.hypot(x, y) <= MAX_COORDINATE;
      this.newest = valid ? [time_s, x, y] : [time_s, null, null];
      if (valid) this.valid_s = time_s;
      this.#held.push(this.newest);
    }
    const hold_s = this.pressure >= PRESSED ? PRESSED_HOLD_S : MAX_HOLD_S;
    const due = hasMoved(this.#sent, this.newest) || now_s - this.#sent_s >= hold_s;
    if (!due || !this.#held.length) return [];
    this.#sent = this.newest;
    this.#sent_s = now_s;
    return this.#held.splice(0).slice(-MAX_BATCH);
  }
}

/**
 * Losing gaze, and finding it again, count as moves.
 * @param {Sample} from
 * @param {Sample} to
 */
function hasMoved([, fromX, fromY], [, toX, toY]) {
  if (fromX === null || fromY === null) return toX !== null;
  if (toX === null || toY === null) return true;
  return Math.abs(toX - fromX) > MOVED || Math.abs(toY - fromY) > MOVED;
}
