// The websocket, with all that must not wait for a busy page: acknowledging and decoding.

import { Decoder } from "./decoder.js";
import { now } from "./dom.js";
import { Pieces } from "./pieces.js";

/** @import { Decoded } from "./surface.js" */

const MAX_UNSENT_BYTES = 64 * 1024;

/**
 * @typedef {{type: "open" | "close"} | {type: "text", text: string}
 *   | {type: "frame", frame: Decoded} | {type: "sound", packet: Uint8Array}
 *   | {type: "failed", reason: string}} SocketEvent
 */

/** Runs in a worker where the page allows one, and otherwise in the page. */
export class MediaSocket {
  #socket;
  #decoder;
  #pieces = new Pieces();
  #piecesReceived = 0;
  #onEvent;

  /**
   * @param {string} url
   * @param {(event: SocketEvent) => void} onEvent Whoever takes a frame must close its image.
   */
  constructor(url, onEvent) {
    this.#onEvent = onEvent;
    this.#decoder = new Decoder({
      frame: (frame) => onEvent({ type: "frame", frame }),
      needKeyframe: () => this.send(JSON.stringify({ type: "keyframe" })),
      failed: (error) => onEvent({ type: "failed", reason: error.message }),
    });
    this.#socket = new WebSocket(url);
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onopen = () => onEvent({ type: "open" });
    this.#socket.onclose = () => onEvent({ type: "close" });
    this.#socket.onmessage = ({ data }) => this.#receive(data);
  }

  /** @param {string} text */
  send(text) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(text);
  }

  /** @param {string} text Dropped if the uplink is so far behind that it would only be late. */
  sendIfPrompt(text) {
    if (this.#socket.bufferedAmount <= MAX_UNSENT_BYTES) this.send(text);
  }

  /** Hangs up. No event follows. */
  close() {
    this.#socket.onclose = null;
    this.#socket.close();
    this.#decoder.close();
  }

  /** @param {string | ArrayBuffer} data */
  #receive(data) {
    if (typeof data === "string") {
      this.#onEvent({ type: "text", text: data });
      return;
    }
    this.#piecesReceived++;
    // The server compares these times only with each other, so a worker's own clock will do.
    this.send(JSON.stringify({ type: "ack", count: this.#piecesReceived, time_s: now() }));
    const packet = this.#pieces.add(data);
    if (packet?.sound) this.#onEvent({ type: "sound", packet: packet.data });
    else if (packet) this.#decoder.decode(packet);
  }
}
