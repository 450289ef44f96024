// The bar, the settings in the panel, and their keys.

import { element } from "./dom.js";

/** @import { GazecastPlayer } from "./player.js" */

const REST_MS = 3000;
// The pointer is the eye, and always moving. Only this far down is it looking for the bar.
const NEAR_BAR = 0.8;
/** @type {Record<string, string>} */
const KEYS = { " ": "foveate", o: "show-overlay", s: "sound", d: "show-details", f: "fullscreen" };
/** @type {Record<number, string>} */
const STRENGTHS = { 0: "off", 0.5: "gentle", 1: "balanced", 1.25: "strong" };

/** A button that stays pressed. */
class Switch {
  /**
   * @param {string} id
   * @param {(on: boolean) => void} onClick
   */
  constructor(id, onClick) {
    this.button = element(id, HTMLButtonElement);
    this.button.onclick = (event) => {
      this.on = !this.on;
      onClick(this.on);
      // After a click, Space must still mean foveation.
      if (event.detail) this.button.blur();
    };
  }

  get on() {
    return this.button.getAttribute("aria-pressed") === "true";
  }

  set on(on) {
    this.button.setAttribute("aria-pressed", String(on));
  }
}

/** Turns what the viewer presses into the player's attributes. */
export class Controls {
  #player;
  #strength = element("strength", HTMLInputElement);
  #heat = element("heat", HTMLInputElement);
  #overlay = new Switch("show-overlay", () => this.#applyOverlay());
  #sound = new Switch("sound", (on) => this.#player.toggleAttribute("muted", !on));
  #restTimer = 0;
  /** Whether the stream had appeared when the player last changed its state. */
  #wasShowing = false;

  /** @param {GazecastPlayer} player */
  constructor(player) {
    this.#player = player;
    new Switch("foveate", (on) => player.toggleAttribute("uniform", !on));
    new Switch("show-details", (on) => {
      element("details", HTMLElement).hidden = !on;
    });
    offerFullScreen();
    this.#heat.onchange = () => this.#applyOverlay();
    this.#strength.oninput = () => {
      player.setAttribute("strength", this.#strength.value);
      this.#nameStrength(this.#strength.valueAsNumber);
    };
    player.addEventListener("state", () => this.#noteState());
    player.addEventListener("stats", () => {
      this.#sound.on = player.audible;
    });
    addEventListener("keydown", (event) => this.#press(event));
    addEventListener("pointerdown", () => this.#wake(REST_MS));
    addEventListener("pointermove", (event) => {
      if (event.clientY > NEAR_BAR * innerHeight) this.#wake(REST_MS);
    });
  }

  /** When a stream appears, the controls take on its settings. */
  #noteState() {
    const { stream, state } = this.#player;
    const showing = state === "playing" || state === "gaze-lost" || state === "stalled";
    if (stream && showing && !this.#wasShowing) {
      if (!this.#player.hasAttribute("strength")) {
        this.#strength.valueAsNumber = stream.strength;
        this.#nameStrength(stream.strength);
      }
      this.#sound.button.hidden = !stream.sound;
      this.#sound.on = this.#player.audible;
      this.#wake(2 * REST_MS);
    }
    this.#wasShowing = showing;
  }

  #applyOverlay() {
    if (this.#overlay.on) this.#player.setAttribute("overlay", this.#heat.checked ? "heat" : "");
    else this.#player.removeAttribute("overlay");
  }

  /** @param {number} value */
  #nameStrength(value) {
    const text = value in STRENGTHS ? `${value} (${STRENGTHS[value]})` : String(value);
    element("strength-value", HTMLOutputElement).value = text;
    this.#strength.ariaValueText = text;
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    if (document.querySelector("dialog[open]")) return;
    const key = event.key.toLowerCase();
    const [target] = event.composedPath();
    const onControl = target instanceof HTMLButtonElement || target instanceof HTMLInputElement;
    if (key === " " && onControl) return;
    if (key === "m") {
      this.#heat.checked = !(this.#overlay.on && this.#heat.checked);
      this.#overlay.on = true;
      this.#applyOverlay();
    } else if (key in KEYS && !element(KEYS[key], HTMLButtonElement).hidden) {
      element(KEYS[key], HTMLButtonElement).click();
    } else {
      return;
    }
    event.preventDefault();
    this.#wake(REST_MS);
  }

  /** @param {number} for_ms How long the bar stays. */
  #wake(for_ms) {
    document.body.classList.remove("resting");
    clearTimeout(this.#restTimer);
    this.#restTimer = setTimeout(() => document.body.classList.add("resting"), for_ms);
  }
}

function offerFullScreen() {
  const fullscreen = new Switch("fullscreen", (on) => {
    const change = on ? document.documentElement.requestFullscreen() : document.exitFullscreen();
    change.catch(reflect);
  });
  function reflect() {
    fullscreen.on = document.fullscreenElement !== null;
  }
  fullscreen.button.hidden = !document.fullscreenEnabled;
  document.onfullscreenchange = reflect;
}
