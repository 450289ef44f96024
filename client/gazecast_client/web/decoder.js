// Decodes H.264 from the websocket, with WebCodecs.

import { now } from "./dom.js";

/** @import { Decoded } from "./surface.js" */

// A decoder that is so far behind drops its backlog, as those frames follow stale gaze.
const MAX_BEHIND_S = 0.5;
// A decoder takes a while to start, and starting another would not help.
const MAX_BEHIND_AT_START_S = 2;
const MIN_BACKLOG = 4;
const ASK_AGAIN_S = 0.5;
const MAX_FAILURES = 3;
const SEQUENCE_PARAMETER_SET = 7;

/**
 * @typedef {object} DecoderListener
 * @property {(frame: Decoded) => void} frame Whoever takes it must close its image.
 * @property {() => void} needKeyframe
 * @property {(error: Error) => void} failed Not even keyframes can be decoded.
 */

/** Decodes frames in order. After a fault it starts again at the next keyframe. */
export class Decoder {
  #listener;
  /** @type {VideoDecoder | undefined} */
  #decoder;
  #codec = "";
  /** @type {Map<number, {rtp: number, received_s: number}>} By the decoder's timestamp. */
  #pending = new Map();
  #count = 0;
  #failures = 0;
  #caughtUp = false;
  #asked_s = -Infinity;

  /** @param {DecoderListener} listener */
  constructor(listener) {
    this.#listener = listener;
  }

  /** @param {{data: Uint8Array, rtp: number, keyframe: boolean}} frame In Annex B form. */
  decode({ data, rtp, keyframe }) {
    if (this.#isBehind()) this.close();
    try {
      if (keyframe) this.#configure(codecOf(data));
      if (!this.#decoder) {
        this.#askForKeyframe();
        return;
      }
      // A decoder may put frames in the order of their timestamps, and RTP's wrap.
      const timestamp = 1000 * this.#count++;
      this.#pending.set(timestamp, { rtp, received_s: now() });
      const type = keyframe ? "key" : "delta";
      this.#decoder.decode(new EncodedVideoChunk({ type, timestamp, data }));
    } catch (error) {
      this.#fail(/** @type {Error} */ (error));
    }
  }

  /** Drops whatever is being decoded. The next keyframe starts anew. */
  close() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
    this.#decoder = undefined;
    this.#pending.clear();
    this.#caughtUp = false;
  }

  #isBehind() {
    const [oldest] = this.#pending.values();
    if (this.#pending.size < MIN_BACKLOG) return false;
    return now() - oldest.received_s > (this.#caughtUp ? MAX_BEHIND_S : MAX_BEHIND_AT_START_S);
  }

  /** @param {string} codec */
  #configure(codec) {
    if (this.#decoder && codec === this.#codec) return;
    this.close();
    this.#codec = codec;
    const decoder = new VideoDecoder({
      output: (image) => this.#deliver(image),
      error: (error) => {
        if (decoder === this.#decoder) this.#fail(error);
      },
    });
    // A graphics card's decoder can fail on a stream that the browser's own one takes.
    const hardwareAcceleration = this.#failures === 1 ? "prefer-software" : "no-preference";
    decoder.configure({ codec, optimizeForLatency: true, hardwareAcceleration });
    this.#decoder = decoder;
  }

  /** @param {VideoFrame} image */
  #deliver(image) {
    const arrival = this.#pending.get(image.timestamp);
    for (const timestamp of this.#pending.keys()) {
      if (timestamp <= image.timestamp) this.#pending.delete(timestamp);
    }
    this.#failures = 0;
    if (!this.#pending.size) this.#caughtUp = true;
    if (arrival) this.#listener.frame({ image, ...arrival, decoded_s: now() });
    else image.close();
  }

  /** @param {Error} error */
  #fail(error) {
    this.close();
    this.#failures++;
    if (this.#failures >= MAX_FAILURES) this.#listener.failed(error);
    else this.#askForKeyframe();
  }

  #askForKeyframe() {
    if (now() - this.#asked_s < ASK_AGAIN_S) return;
    this.#asked_s = now();
    this.#listener.needKeyframe();
  }
}

/**
 * WebCodecs' name for the profile and level that a keyframe declares.
 * @param {Uint8Array} data
 */
function codecOf(data) {
  for (let at = 0; at + 6 < data.length; at++) {
    const startsUnit = data[at] === 0 && data[at + 1] === 0 && data[at + 2] === 1;
    if (startsUnit && (data[at + 3] & 0x1f) === SEQUENCE_PARAMETER_SET) {
      const bytes = Array.from(data.subarray(at + 4, at + 7));
      return `avc1.${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
    }
  }
  throw new Error("a keyframe does not describe the stream");
}
