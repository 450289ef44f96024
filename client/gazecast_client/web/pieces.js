// Reads the websocket's binary messages: sound, and frames in pieces.

const HEAD_BYTES = 5;
const LAST = 1;
const KEYFRAME = 2;
const SOUND = 4;

/** @typedef {{data: Uint8Array, rtp: number, keyframe: boolean, sound: boolean}} Packet */

/** Puts frames together again. */
export class Pieces {
  /** @type {Uint8Array[]} */
  #held = [];
  #rtp = 0;

  /**
   * @param {ArrayBuffer} message
   * @returns {Packet | null} A whole frame or a packet of sound, if this message completes one.
   */
  add(message) {
    const head = new DataView(message);
    const rtp = head.getUint32(0, true);
    const flags = head.getUint8(4);
    const data = new Uint8Array(message, HEAD_BYTES);
    if (flags & SOUND) return { data, rtp, keyframe: false, sound: true };
    // The server may abandon a frame when it changes transport.
    if (rtp !== this.#rtp) this.#held = [];
    this.#rtp = rtp;
    this.#held.push(data);
    if (!(flags & LAST)) return null;
    const keyframe = Boolean(flags & KEYFRAME);
    return { data: joined(this.#held.splice(0)), rtp, keyframe, sound: false };
  }
}

/** @param {Uint8Array[]} parts */
function joined(parts) {
  if (parts.length === 1) return parts[0];
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
