// What the player says while it is not simply playing.

import { append } from "./dom.js";

/** A mild notice leaves the picture in view. `again` names the button, if there is one. */
const STATES = {
  idle: { title: "", mild: true, again: "" },
  playing: { title: "", mild: true, again: "" },
  "gaze-lost": { title: "No gaze", mild: true, again: "" },
  stalled: { title: "The source has stopped", mild: true, again: "" },
  connecting: { title: "Connecting", mild: false, again: "" },
  reconnecting: { title: "Reconnecting", mild: false, again: "" },
  blocked: { title: "No video gets through", mild: false, again: "" },
  refused: { title: "Refused", mild: false, again: "Try again" },
  ended: { title: "The stream has ended", mild: false, again: "Play again" },
};

/** @typedef {keyof typeof STATES} State */

/** A card over the picture. */
export class Notice {
  #card;
  #title;
  #text;
  #button;

  /**
   * @param {Node} parent
   * @param {() => void} onAgain
   */
  constructor(parent, onAgain) {
    const area = append(parent, "div", { id: "notices", part: "notices" });
    this.#card = append(area, "div", { id: "notice", hidden: "" });
    const words = append(this.#card, "div", { role: "status" });
    this.#title = append(words, "strong");
    this.#text = append(words, "p");
    this.#button = append(this.#card, "button", { type: "button" });
    this.#button.onclick = onAgain;
  }

  /**
   * @param {State} state
   * @param {string} reason
   */
  show(state, reason) {
    const { title, mild, again } = STATES[state];
    this.#card.dataset.state = state;
    this.#card.hidden = !title;
    this.#card.classList.toggle("mild", mild);
    this.#title.textContent = title;
    this.#text.textContent = reason;
    this.#button.textContent = again;
    this.#button.hidden = !again;
  }
}
