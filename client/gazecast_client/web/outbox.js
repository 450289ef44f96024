// The limits on a page's messages to the program that serves.

const MAX_BYTES = 4096;
const MAX_PER_S = 200;

/** Checks messages before they go, so that the server never has to hang up over one. */
export class Outbox {
  /** When the allowance will be whole again. A second's worth may go at once. */
  #whole_s = -Infinity;
  /** @type {object[]} */
  #held = [];

  /**
   * Takes a copy. Throws if the content is not JSON, is too large, or comes too soon.
   * @param {unknown} content
   * @param {number} now_s
   * @returns {boolean} False if too many are already waiting.
   */
  add(content, now_s) {
    const text = JSON.stringify(content, wellFormed);
    if (text === undefined) throw new TypeError("A message must be something that JSON can hold.");
    const size = new TextEncoder().encode(text).length;
    if (size > MAX_BYTES) {
      throw new RangeError(`A message holds ${MAX_BYTES} bytes of JSON, not ${size}. Split it.`);
    }
    const whole_s = Math.max(this.#whole_s, now_s) + 1 / MAX_PER_S;
    if (whole_s - now_s > 1) {
      throw new RangeError(`More than ${MAX_PER_S} messages a second. Send several as one list.`);
    }
    if (this.#held.length >= MAX_PER_S) return false;
    this.#whole_s = whole_s;
    this.#held.push({ type: "custom", data: JSON.parse(text) });
    return true;
  }

  /** The messages that are waiting, as the protocol has them. */
  take() {
    return this.#held.splice(0);
  }
}

/**
 * Half an emoji, as from cutting a string, is not text that the server could read.
 * @param {string} key
 * @param {unknown} value
 */
function wellFormed(key, value) {
  const half = /\p{Surrogate}/u;
  if (half.test(key) || (typeof value === "string" && half.test(value))) {
    throw new TypeError("A message's text holds half a character. Use toWellFormed() on it.");
  }
  return value;
}
