// The panel of live figures.

import { append, cleared, element, now } from "./dom.js";

/** @import { Recent } from "./figures.js" */
/** @import { GazecastPlayer } from "./player.js" */
/** @import { Stats } from "./protocol.js" */

const SPAN_S = 30;
const HEADROOM = 1.15;

/** One figure over the last half minute. */
class Chart {
  #canvas;
  #label;
  #unit;
  #top;
  /** @type {{time_s: number, value: number | null}[]} Null is a gap. */
  #points = [];

  /**
   * @param {string} id
   * @param {string} unit
   * @param {number} [top] Without one, the scale follows the data. It always starts at 0.
   */
  constructor(id, unit, top) {
    this.#canvas = element(id, HTMLCanvasElement);
    this.#label = element(`${id}-value`, HTMLElement);
    this.#unit = unit;
    this.#top = top;
  }

  /**
   * @param {number | null} value
   * @param {number} aim Where to draw a line.
   */
  add(value, aim = 0) {
    this.#points = this.#points.filter(({ time_s }) => time_s > now() - SPAN_S);
    this.#points.push({ time_s: now(), value });
    this.#label.textContent =
      value === null ? "–" : `${Math.round(value).toLocaleString()} ${this.#unit}`;
    if (this.#canvas.clientWidth) this.#draw(aim);
  }

  /** @param {number} aim */
  #draw(aim) {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const highest = Math.max(1, ...this.#points.map(({ value }) => value ?? 0));
    const top = this.#top ?? HEADROOM * highest;
    const level = (/** @type {number} */ value) => height - 1 - (value / top) * (height - 4);
    const context = cleared(this.#canvas);
    context.fillStyle = "#ffffff2a";
    context.fillRect(0, level(0), width, 1);
    if (aim) context.fillRect(0, level(aim), width, 1);
    let joined = false;
    context.beginPath();
    for (const { time_s, value } of this.#points) {
      const x = width * (1 - (now() - time_s) / SPAN_S);
      if (value !== null && joined) context.lineTo(x, level(value));
      else if (value !== null) context.moveTo(x, level(value));
      joined = value !== null;
    }
    context.strokeStyle = getComputedStyle(this.#canvas).color;
    context.lineWidth = 1.5;
    context.lineJoin = "round";
    context.stroke();
  }
}

/** Fills the panel from the player's `stats` events. */
export class Details {
  #player;
  #bitrate = new Chart("bitrate", "kbit/s");
  #delay = new Chart("delay", "ms");
  #containment = new Chart("containment", "%", 100);
  #stages = element("stages", HTMLElement);

  /** @param {GazecastPlayer} player */
  constructor(player) {
    this.#player = player;
    player.addEventListener("stats", (event) => {
      this.#add(/** @type {CustomEvent} */ (event).detail);
    });
    player.addEventListener("state", () => {
      if (!["reconnecting", "refused", "ended"].includes(player.state)) return;
      // No figures come now, and the last ones must not pass for current.
      for (const chart of [this.#bitrate, this.#delay, this.#containment]) chart.add(null);
      this.#stages.replaceChildren();
    });
  }

  /** @param {Stats & Recent} stats */
  #add(stats) {
    this.#bitrate.add(stats.kbps);
    this.#delay.add(stats.delay_ms ?? null);
    this.#containment.add(stats.containment, this.#player.stream?.containment);
    element("facts", HTMLElement).textContent = this.#facts();
    this.#stages.replaceChildren();
    for (const [name, ms] of Object.entries(stats.stages_ms ?? {})) {
      const cell = append(this.#stages, "div");
      append(cell, "dt").textContent = name;
      append(cell, "dd").textContent = ms.toFixed(1);
    }
  }

  #facts() {
    const { stream, picture, activeTransport } = this.#player;
    if (!stream || !activeTransport) return "";
    const rate = Number(stream.fps.toFixed(2));
    const way = activeTransport === "webrtc" ? "WebRTC" : "the websocket";
    return (
      `${stream.width}×${stream.height} at ${rate} frames a second, over ${way}. ` +
      `Seen ${picture.size_mm[0]} mm wide from ${picture.distance_mm} mm` +
      (this.#player.distanceIsGuessed ? " (a guess until you set it up)." : ".")
    );
  }
}
