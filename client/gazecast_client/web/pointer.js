// The pointer, a finger or the arrow keys in place of an eye.

import { clamp } from "./dom.js";

/** @import { Placement } from "./placement.js" */
/** @import { GazeSource, Sample } from "./protocol.js" */

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// Of the picture's width.
const KEY_STEP = 0.05;

/**
 * When the picture moves, a pointer stays on the page. A point that was touched, or reached with
 * the keys, goes with the picture.
 * @implements {GazeSource}
 */
export class PointerGaze {
  known = {};
  #player;
  #placement;
  #onMove;
  /** @type {{x: number, y: number, on: "page" | "picture"} | null} */
  #point = null;

  /**
   * @param {HTMLElement} player
   * @param {Placement} placement
   * @param {() => void} onMove
   */
  constructor(player, placement, onMove) {
    this.#player = player;
    this.#placement = placement;
    this.#onMove = onMove;
  }

  /** @param {AbortSignal} signal Follows the pointer until this is aborted. */
  listen(signal) {
    // Capturing sees an event even if the page stops it on its way.
    const options = { signal, capture: true };
    // Raw updates do not wait for the next repaint, but only secure pages get them.
    const move = "onpointerrawupdate" in window ? "pointerrawupdate" : "pointermove";
    for (const type of [move, "pointerdown"]) {
      addEventListener(type, (event) => this.#follow(/** @type {PointerEvent} */ (event)), options);
    }
    addEventListener("keydown", (event) => this.#step(event), { signal });
    const leave = (/** @type {PointerEvent} */ event) => {
      if (event.pointerType === "mouse") this.#point = null;
    };
    document.documentElement.addEventListener("pointerleave", leave, { signal });
  }

  start() {}

  /**
   * One sample each time, moving or not: silence would look like a stalled tracker.
   * @param {number} now_s
   * @returns {Sample[]}
   */
  read(now_s) {
    const [x, y] = this.#position() ?? [null, null];
    return [[now_s, x, y]];
  }

  advice() {
    return matchMedia("(pointer: coarse)").matches
      ? "Touch the picture where you look."
      : "Move the pointer over the picture. It stands in for your eye.";
  }

  /** In fractions of the picture. */
  #position() {
    if (!this.#point) return null;
    const { x, y, on } = this.#point;
    return on === "page" ? this.#placement.fromPage(x, y) : [x, y];
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    if (event.pointerType !== "touch") {
      this.#point = { x: event.clientX, y: event.clientY, on: "page" };
    } else if (event.composedPath().includes(this.#player)) {
      // A finger elsewhere, as on a control, says nothing about where the eye is.
      const [x, y] = this.#placement.fromPage(event.clientX, event.clientY);
      this.#point = { x, y, on: "picture" };
    }
    this.#onMove();
  }

  /** @param {KeyboardEvent} event */
  #step(event) {
    if (!(event.key in ARROWS) || !this.#player.hasAttribute("arrow-keys")) return;
    if (event.altKey || event.metaKey || event.target instanceof HTMLInputElement) return;
    const [right, down] = ARROWS[event.key];
    const { width, height } = this.#placement.rect;
    const [x, y] = this.#position() ?? [0.5, 0.5];
    this.#point = {
      x: clamp(x + right * KEY_STEP, 0, 1),
      y: clamp(y + (down * KEY_STEP * width) / height, 0, 1),
      on: "picture",
    };
    this.#onMove();
  }
}
