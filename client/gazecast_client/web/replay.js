// Gaze from a file that the viewer has chosen.

/** @import { Recording } from "./gaze-file.js" */
/** @import { GazeSource, Sample } from "./protocol.js" */

/**
 * A recording at its own timing. Its time 0 is the first frame shown, and its screen the picture.
 * @implements {GazeSource}
 */
export class ReplayGaze {
  #recording;
  #start_s = Infinity;
  #next = 0;

  /** @param {Recording} recording */
  constructor(recording) {
    this.#recording = recording;
    this.known = recording.known;
  }

  /** @param {number} now_s */
  start(now_s) {
    this.#start_s = now_s;
    this.#next = this.#recording.time_s.findIndex((time_s) => time_s >= 0);
  }

  /** @param {number} now_s */
  read(now_s) {
    const { time_s, x, y } = this.#recording;
    /** @type {Sample[]} */
    const samples = [];
    while (this.#next < time_s.length && this.#start_s + time_s[this.#next] <= now_s) {
      samples.push([this.#start_s + time_s[this.#next], x[this.#next], y[this.#next]]);
      this.#next++;
    }
    return samples;
  }

  advice() {
    const ended = this.#next === this.#recording.time_s.length;
    return ended ? "The recording has ended." : "The recording has no gaze here.";
  }
}
