// The <gazecast-player> element. docs/reference/player.md is its reference.

import { addressOf } from "./address.js";
import { append, clamp, now } from "./dom.js";
import { Figures } from "./figures.js";
import { GivenGaze, MAX_GIVEN } from "./given-gaze.js";
import { Notice } from "./notice.js";
import { Overlay } from "./overlay.js";
import { Placement } from "./placement.js";
import { Playback } from "./playback.js";
import styles from "./player.css" with { type: "css" };
import { PointerGaze } from "./pointer.js";
import { guessScreen, MM_PER_INCH } from "./screen.js";
import { Speaker } from "./speaker.js";
import { Surface } from "./surface.js";

/** @import { State } from "./notice.js" */
/** @import { GazeSource, News, Picture, Report, Transport, Welcome } from "./protocol.js" */

// The protocol's limits.
const MAX_SIZE = 100_000;
const MIN_DISTANCE_MM = 10;
const MAX_ERROR_DEG = 10;
const MAX_STRENGTH = 4;

/** Plays a gazecast stream. It connects while it is on a page and has a `src`. */
export class GazecastPlayer extends HTMLElement {
  static observedAttributes = ["src", "transport", "muted", "overlay", "uniform", "strength"];

  #stage;
  #surface;
  #overlay;
  #notice;
  #speaker;
  #placement;
  #pointer;
  #given = new GivenGaze();
  #figures = new Figures();
  /** @type {GazeSource} */
  #gazeSource;
  /** @type {AbortController | undefined} Lasts while the element is on a page. */
  #presence;
  /** @type {Playback | undefined} */
  #playback;
  /** @type {Welcome | undefined} */
  #welcome;
  /** @type {Transport | null} */
  #transport = null;
  /** @type {State} */
  #state = "idle";
  #reason = "";

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open", delegatesFocus: true });
    root.adoptedStyleSheets = [styles];
    this.#stage = append(root, "div", { id: "stage" });
    const frame = append(this.#stage, "div", { id: "letterbox" });
    this.#surface = new Surface(frame, (report, transport) => this.#shown(report, transport));
    this.#overlay = new Overlay(this.#surface.box);
    this.#notice = new Notice(this.#stage, () => this.restart());
    this.#speaker = new Speaker(root);
    this.#placement = new Placement(this.#surface.box);
    this.#pointer = new PointerGaze(this, this.#placement, () => this.sendGaze());
    this.#gazeSource = this.#pointer;
  }

  /** The server's link, with its token if it has one. Setting it starts that stream. */
  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(link) {
    this.setAttribute("src", link);
  }

  /** What the player is doing. The `state` event tells of each change. */
  get state() {
    return this.#state;
  }

  /** Which transport brought the frame on show: "webrtc", "websocket", or null before the first. */
  get activeTransport() {
    return this.#transport;
  }

  /** What the server has said of its stream, or null before it has. */
  get stream() {
    if (!this.#welcome) return null;
    const { width, height, fps, sound, live, strength, containment } = this.#welcome;
    return { width, height, fps, sound, live, strength, containment };
  }

  /** False while muted, and while the browser holds sound back until something is pressed. */
  get audible() {
    return this.#speaker.audible;
  }

  /**
   * The picture's size and distance, as the server is told them.
   * @returns {Picture}
   */
  get picture() {
    const known = this.#gazeSource.known;
    const guess = guessScreen();
    const diagonal_mm = known.screen_mm
      ? Math.hypot(...known.screen_mm)
      : MM_PER_INCH * (this.#number("diagonal-in") || guess.diagonal_in);
    const distance_mm =
      known.distance_mm ?? 10 * (this.#number("distance-cm") || guess.distance_cm);
    const { size_px, size_mm } = this.#placement.size(diagonal_mm);
    const whole = (/** @type {number} */ side) => clamp(Math.round(side), 1, MAX_SIZE);
    return {
      size_px: size_px.map(whole),
      size_mm: (known.picture_mm ?? size_mm).map(whole),
      distance_mm: clamp(Math.round(distance_mm), MIN_DISTANCE_MM, MAX_SIZE),
      error_deg: known.error_deg ?? this.#number("error-deg", MAX_ERROR_DEG),
    };
  }

  /** Whether neither an attribute nor the source of gaze says how far away the viewer is. */
  get distanceIsGuessed() {
    return !(this.#gazeSource.known.distance_mm || this.#number("distance-cm"));
  }

  /**
   * Says where the viewer looks, in fractions of the picture from its top left. From the first
   * call on, the pointer is ignored. Throws a RangeError for a position in pixels.
   * @param {number | null} x Null or NaN if gaze is lost.
   * @param {number | null} [y]
   * @param {number} [time_s] When the eye was there, as `performance.now() / 1000`. Without a
   *   time, the position holds until the next call.
   */
  gaze(x, y, time_s) {
    this.#given.add(x, y, time_s, now());
    this.#gazeSource = this.#given;
    this.sendGaze();
  }

  /** Lets the pointer stand in for the eye again. */
  followPointer() {
    this.#gazeSource = this.#pointer;
  }

  /**
   * From CSS pixels of the browser's window, as in `clientX`, to fractions of the picture.
   * @param {number} x
   * @param {number} y
   */
  fromPage(x, y) {
    return this.#placement.fromPage(x, y).map((share) => clamp(share, -MAX_GIVEN, MAX_GIVEN));
  }

  /**
   * From fractions of the screen, as an eye tracker gives them, to fractions of the picture.
   * @param {number} x
   * @param {number} y
   */
  fromScreen(x, y) {
    return this.#placement.fromScreen(x, y).map((share) => clamp(share, -MAX_GIVEN, MAX_GIVEN));
  }

  /**
   * Sends JSON to the program that serves. Throws if it is too large or comes too often.
   * @param {unknown} message
   * @returns {boolean} False if it was dropped, as the connection is down or no program listens.
   */
  send(message) {
    return this.#playback?.sendCustom(message) ?? false;
  }

  /** Connects anew. A file then plays from its start. */
  restart() {
    this.#playback?.close();
    this.#playback = undefined;
    this.#welcome = undefined;
    this.#transport = null;
    if (!this.#presence || !this.src) {
      this.#surface.close();
      this.#speaker.close();
      this.#enter("idle");
      return;
    }
    try {
      this.#playback = this.#play();
    } catch (error) {
      this.#enter("refused", /** @type {Error} */ (error).message);
      return;
    }
    this.#enter("connecting");
  }

  /**
   * For gazecast's own page: takes gaze from a source that is polled.
   * @param {GazeSource} source
   */
  follow(source) {
    this.#gazeSource = source;
  }

  /** For gazecast's own page: reads the source of gaze now, without waiting for the next poll. */
  sendGaze() {
    this.#playback?.sendGaze();
  }

  connectedCallback() {
    // A page that set `src` before this script ran has hidden the setter.
    if (Object.hasOwn(this, "src")) {
      const link = this.src;
      Reflect.deleteProperty(this, "src");
      this.src = link;
    }
    this.#presence?.abort();
    this.#presence = new AbortController();
    const { signal } = this.#presence;
    this.#placement.listen(signal);
    this.#pointer.listen(signal);
    for (const type of ["click", "keydown"]) {
      addEventListener(type, () => this.#speaker.resume(), { signal });
    }
    this.restart();
  }

  disconnectedCallback() {
    this.#presence?.abort();
    this.#presence = undefined;
    this.restart();
  }

  /**
   * @param {string} name
   * @param {string | null} before
   * @param {string | null} value
   */
  attributeChangedCallback(name, before, value) {
    if (value === before) return;
    if (name === "src" || name === "transport") this.restart();
    if (name === "muted") this.#speaker.muted = value !== null;
    if (name === "overlay") this.#drawOverlay();
    this.#playback?.review();
  }

  #play() {
    return new Playback(addressOf(this.src), this.getAttribute("transport"), {
      surface: this.#surface,
      speaker: this.#speaker,
      gazeSource: () => this.#gazeSource,
      picture: () => this.picture,
      wishes: () => ({
        foveate: !this.hasAttribute("uniform"),
        qp_maps: this.getAttribute("overlay") === "heat",
        strength: this.#number("strength", MAX_STRENGTH),
      }),
      news: (message) => this.#hear(message),
      enter: (state, reason) => this.#enter(state, reason),
    });
  }

  /** @param {News} message */
  #hear(message) {
    if (message.type === "welcome") {
      this.#welcome = message;
      this.#figures = new Figures();
      this.#stage.style.setProperty("--ratio", String(message.width / message.height));
    } else if (message.type === "frame" && this.#welcome) {
      this.#overlay.take(message, this.#welcome);
    } else if (message.type === "stats") {
      const { type: _, ...stats } = message;
      const recent = this.#figures.add(message, now());
      this.#drawOverlay();
      this.#emit("stats", { ...stats, ...recent, transport: this.#transport });
    } else if (message.type === "custom") {
      this.#emit("message", message.data);
    }
  }

  /**
   * @param {Partial<Report> & {time_s: number}} report
   * @param {Transport} transport
   */
  #shown(report, transport) {
    this.#transport = transport;
    this.#figures.countFrame();
    this.#playback?.shown(report);
    this.#drawOverlay();
    this.#emit("frame", { time_s: report.time_s });
  }

  #drawOverlay() {
    if (this.hasAttribute("overlay") && this.#playback && this.#transport) {
      this.#overlay.draw(
        this.picture,
        this.#playback.uplink.newest,
        this.#transport,
        this.#surface.outlines,
      );
    } else {
      this.#overlay.hide();
    }
  }

  /**
   * @param {State} state
   * @param {string} reason
   */
  #enter(state, reason = "") {
    if (state === this.#state && reason === this.#reason) return;
    this.#state = state;
    this.#reason = reason;
    this.#notice.show(state, reason);
    this.#emit("state", { state, reason });
  }

  /**
   * @param {string} type
   * @param {unknown} detail
   */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }

  /**
   * An attribute's value, or undefined unless that is a number from 0 on.
   * @param {string} name
   * @param {number} most
   */
  #number(name, most = MAX_SIZE) {
    const value = Number.parseFloat(this.getAttribute(name) ?? "");
    return value >= 0 ? Math.min(value, most) : undefined;
  }
}
