// Gaze from a native eye tracker, through `gazecast bridge` on this machine.

import { now } from "./dom.js";
import { secret } from "./secrets.js";

/** @import { GazecastPlayer } from "./player.js" */
/** @import { GazeSource, Known, Sample } from "./protocol.js" */

const VERSION = 1;
const POLICY_VIOLATION = 1008;
const RETRY_MS = 1000;
const CLOCK_MS = 250;
// The quickest of this many round trips ties the two clocks.
const CLOCK_TRIPS = 40;
const MAX_WAITING = 1000;

/** Port and token from the link that `gazecast bridge` printed. */
export function bridgeLink() {
  const link = /^(?<port>\d{1,5})\.(?<token>[\w-]+)$/.exec(secret("bridge"))?.groups;
  return link && Number(link.port) < 65536 ? { port: link.port, token: link.token } : null;
}

/**
 * Stays connected to the bridge, and puts its samples on the page's clock and picture.
 * @implements {GazeSource}
 */
export class BridgeGaze {
  /** @type {Known} */
  known = {};
  #player;
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {{took_s: number, ahead_s: number}[]} */
  #trips = [];
  /** How far the bridge's clock is ahead of the page's. */
  #ahead_s = Number.NaN;
  /** @type {Sample[]} */
  #waiting = [];
  #onScreen = true;
  #started = false;
  #refusal = "";

  /**
   * @param {{port: string, token: string}} link
   * @param {GazecastPlayer} player
   */
  constructor(link, player) {
    this.#player = player;
    this.#connect(link);
    setInterval(() => this.#send({ type: "clock", page_s: now() }), CLOCK_MS);
  }

  start() {
    this.#started = true;
    this.#send({ type: "start" });
  }

  /** @returns {Sample[]} */
  read() {
    return this.#waiting.splice(0).map(([time_s, x, y]) => {
      if (x === null || y === null || !this.#onScreen) return [time_s, x, y];
      const [across, down] = this.#player.fromScreen(x, y);
      return [time_s, across, down];
    });
  }

  advice() {
    if (this.#refusal) return `The bridge says: ${this.#refusal}.`;
    return this.#socket?.readyState === WebSocket.OPEN
      ? "The tracker cannot see your eyes."
      : "The bridge does not answer. Start it, and open the link that it prints.";
  }

  /** @param {{port: string, token: string}} link */
  #connect(link) {
    this.#socket = new WebSocket(`ws://127.0.0.1:${link.port}/`);
    this.#socket.onopen = () => {
      this.#send({ type: "hello", version: VERSION, token: link.token });
      this.#send({ type: "clock", page_s: now() });
      if (this.#started) this.start();
    };
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = ({ code, reason }) => {
      if (code === POLICY_VIOLATION) this.#refusal = reason;
      else setTimeout(() => this.#connect(link), RETRY_MS);
    };
  }

  /** @param {object} message */
  #send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  /**
   * @param {{type: "gaze", samples: Sample[]} | {type: "clock", page_s: number, bridge_s: number}
   *   | {type: "tracker", space: string, size_mm: [number, number] | null,
   *      distance_mm: number | null, error_deg: number}} message
   */
  #receive(message) {
    if (message.type === "clock") {
      const took_s = now() - message.page_s;
      const trip = { took_s, ahead_s: message.bridge_s - message.page_s - took_s / 2 };
      this.#trips = [...this.#trips, trip].slice(-CLOCK_TRIPS);
      const [quickest] = this.#trips.toSorted((one, other) => one.took_s - other.took_s);
      this.#ahead_s = quickest.ahead_s;
    } else if (message.type === "tracker") {
      this.#onScreen = message.space === "screen";
      const size_mm = message.size_mm ?? undefined;
      this.known = {
        screen_mm: this.#onScreen ? size_mm : undefined,
        picture_mm: this.#onScreen ? undefined : size_mm,
        distance_mm: message.distance_mm ?? undefined,
        error_deg: message.error_deg,
      };
    } else if (message.type === "gaze" && this.#trips.length) {
      for (const [time_s, x, y] of message.samples) {
        this.#waiting.push([Math.min(time_s - this.#ahead_s, now()), x, y]);
      }
      this.#waiting = this.#waiting.slice(-MAX_WAITING);
      this.#player.sendGaze();
    }
  }
}
