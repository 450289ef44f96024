// Keeps one player connected, and tells the server what it needs to know.

import { Connection } from "./connection.js";
import { every, now } from "./dom.js";
import { Outbox } from "./outbox.js";
import { Uplink } from "./uplink.js";

/** @import { Address } from "./address.js" */
/** @import { Outcome } from "./connection.js" */
/** @import { State } from "./notice.js" */
/** @import { GazeSource, News, Picture, Report, Welcome } from "./protocol.js" */
/** @import { Speaker } from "./speaker.js" */
/** @import { Surface } from "./surface.js" */

const GAZE_MS = 8;
const REVIEW_MS = 200;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;
// Longer than a blink.
const LOST_S = 0.8;

/**
 * What a playback needs from its player.
 * @typedef {object} Host
 * @property {Surface} surface
 * @property {Speaker} speaker
 * @property {() => GazeSource} gazeSource
 * @property {() => Picture} picture
 * @property {() => {foveate: boolean, qp_maps: boolean, strength?: number}} wishes
 * @property {(news: News) => void} news
 * @property {(state: State, reason?: string) => void} enter
 *
 * What lasts as long as one connection.
 * @typedef {object} Attempt
 * @property {Connection} connection
 * @property {Record<string, string>} told The last message of each type that is sent on a change.
 * @property {Welcome} [welcome]
 * @property {number} [firstShown_s]
 * @property {boolean} [stalled]
 */

/** Watches one server until `close`. After a break it connects again. */
export class Playback {
  uplink = new Uplink();
  #host;
  #address;
  #onlyTransport;
  #life = new AbortController();
  #outbox = new Outbox();
  /** @type {Attempt | undefined} */
  #attempt;
  /** Whether the first connection that worked, or the hope of one, is over. */
  #pastStart = false;
  #retryTimer = 0;
  #retry_ms = FIRST_RETRY_MS;

  /**
   * @param {Address} address
   * @param {string | null} onlyTransport
   * @param {Host} host
   */
  constructor(address, onlyTransport, host) {
    this.#address = address;
    this.#onlyTransport = onlyTransport;
    this.#host = host;
    const { signal } = this.#life;
    every(GAZE_MS, signal, () => this.sendGaze());
    every(REVIEW_MS, signal, () => this.review());
    document.addEventListener("visibilitychange", () => this.review(), { signal });
    this.#connect();
  }

  /** Hangs up, for good. */
  close() {
    this.#life.abort();
    clearTimeout(this.#retryTimer);
    this.#attempt?.connection.close();
    this.#attempt = undefined;
    this.#host.surface.freeze();
  }

  /** Sends whatever gaze is due. */
  sendGaze() {
    const samples = this.uplink.add(this.#host.gazeSource().read(now()), now());
    if (!document.hidden) this.#attempt?.connection.sendGaze(samples, this.uplink.pressure);
  }

  /**
   * Sends a message to the program. Before the first connection is up, it waits for that.
   * @param {unknown} content
   * @returns {boolean} Whether it is on its way.
   */
  sendCustom(content) {
    const taken = this.#outbox.add(content, now());
    const attempt = this.#attempt;
    if (attempt?.connection.playing) return this.#emptyOutbox(attempt);
    if (!this.#pastStart && (!attempt?.welcome || attempt.welcome.custom)) return taken;
    this.#outbox.take();
    return false;
  }

  /** @param {Partial<Report> & {time_s: number}} report Of a frame that has appeared. */
  shown(report) {
    const attempt = this.#attempt;
    if (!attempt) return;
    attempt.connection.shown(report);
    if (attempt.firstShown_s !== undefined) return;
    attempt.firstShown_s = report.time_s;
    this.#retry_ms = FIRST_RETRY_MS;
    this.#host.gazeSource().start(report.time_s);
    this.review();
  }

  /** Tells the server and the viewer whatever has changed. */
  review() {
    const attempt = this.#attempt;
    if (!attempt?.welcome) return;
    const wishes = this.#host.wishes();
    if (attempt.connection.playing) {
      this.#tell(attempt, { type: "picture", ...this.#host.picture() });
      this.#tell(attempt, { type: "control", ...wishes, hidden: document.hidden });
    }
    const { blockage } = attempt.connection;
    if (blockage) {
      this.#host.enter("blocked", blockage);
      return;
    }
    if (attempt.firstShown_s === undefined) return;
    const needsGaze = wishes.foveate && attempt.welcome.attention === "gaze";
    const gazeless_s = now() - Math.max(this.uplink.valid_s, attempt.firstShown_s);
    if (attempt.stalled) {
      this.#host.enter("stalled", "Waiting for it to come back.");
    } else if (needsGaze && gazeless_s > LOST_S) {
      this.#host.enter("gaze-lost", this.#host.gazeSource().advice());
    } else {
      this.#host.enter("playing");
    }
  }

  #connect() {
    if (document.hidden) {
      // A file would play unseen.
      this.#retryTimer = setTimeout(() => this.#connect(), REVIEW_MS);
      return;
    }
    const { surface, speaker } = this.#host;
    const connection = new Connection(this.#address, this.#onlyTransport, {
      news: (message) => this.#hear(attempt, message),
      track: (track) =>
        track.kind === "audio" ? speaker.playTrack(track) : surface.showTrack(track),
      frame: (frame) => surface.showFrame(frame),
      sound: (packet) => speaker.playPacket(packet),
      ready: () => {
        this.review();
        this.#emptyOutbox(attempt);
      },
      over: (outcome) => this.#over(attempt, outcome),
    });
    /** @type {Attempt} */
    const attempt = { connection, told: {} };
    this.#attempt = attempt;
  }

  /**
   * @param {Attempt} attempt
   * @param {News} message
   */
  #hear(attempt, message) {
    if (message.type === "welcome") {
      attempt.welcome = message;
      this.#host.surface.open(message);
    } else if (message.type === "source") {
      attempt.stalled = message.stalled;
    } else if (message.type === "stats") {
      this.uplink.pressure = message.pressure;
    }
    this.#host.news(message);
  }

  /**
   * @param {Attempt} attempt
   * @param {{type: string} & Record<string, unknown>} message Sent unless it would be a repeat.
   */
  #tell(attempt, message) {
    const text = JSON.stringify(message);
    if (attempt.told[message.type] !== text) attempt.connection.send(message);
    attempt.told[message.type] = text;
  }

  /**
   * @param {Attempt} attempt
   * @returns {boolean} Whether a program is there to read messages.
   */
  #emptyOutbox(attempt) {
    const messages = this.#outbox.take();
    if (!attempt.welcome?.custom) return false;
    for (const message of messages) attempt.connection.send(message);
    return true;
  }

  /**
   * @param {Attempt} attempt
   * @param {Outcome} outcome
   */
  #over(attempt, { state, reason }) {
    this.#attempt = undefined;
    this.#host.surface.freeze();
    if (state === "ended" || state === "refused") {
      this.#pastStart = true;
      this.close();
      this.#host.enter(state, reason);
      return;
    }
    if (attempt.firstShown_s !== undefined) this.#pastStart = true;
    // A little chance keeps a class that lost its server from coming back all at once.
    const wait_ms = this.#retry_ms * (1 - Math.random() / 4);
    this.#retryTimer = setTimeout(() => this.#connect(), wait_ms);
    this.#retry_ms = Math.min(2 * this.#retry_ms, LAST_RETRY_MS);
    this.#host.enter(state, reason ?? this.#whySilent());
  }

  #whySilent() {
    if (!this.#address.foreign || this.#pastStart) return "The server does not answer.";
    // A browser does not tell a page why its websocket was refused.
    return `The server does not answer, or it lacks --allow-origin ${location.origin}.`;
  }
}
