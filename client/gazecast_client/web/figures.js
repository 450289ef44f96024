// Recent rates, from the server's running totals.

/** @import { Stats } from "./protocol.js" */

const RATE_S = 1;
const CONTAINMENT_S = 5;

/**
 * Each is null until there is enough to tell.
 * @typedef {object} Recent
 * @property {number | null} fps Frames that appeared, over about the last second.
 * @property {number | null} kbps Over the same time.
 * @property {number | null} containment Per cent of gaze inside the window, over the last five.
 */

/** The figures of one connection. */
export class Figures {
  #frames = 0;
  /** @type {(Stats & {time_s: number, frames: number})[]} */
  #history = [];

  /** A frame has appeared. */
  countFrame() {
    this.#frames++;
  }

  /**
   * @param {Stats} stats
   * @param {number} now_s
   * @returns {Recent}
   */
  add(stats, now_s) {
    this.#history = this.#history.filter(({ time_s }) => now_s - time_s <= CONTAINMENT_S);
    this.#history.push({ ...stats, time_s: now_s, frames: this.#frames });
    const [oldest] = this.#history;
    const samples = stats.samples - oldest.samples;
    const containment = samples ? (100 * (stats.contained - oldest.contained)) / samples : null;
    const earlier = this.#history.findLast(({ time_s }) => now_s - time_s >= RATE_S);
    if (!earlier) return { fps: null, kbps: null, containment };
    const span_s = now_s - earlier.time_s;
    return {
      fps: (this.#frames - earlier.frames) / span_s,
      kbps: (8 * (stats.bytes_sent - earlier.bytes_sent)) / span_s / 1000,
      containment,
    };
  }
}
