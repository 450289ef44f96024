// The dialog for screen size, distance and the source of gaze.

import { element } from "./dom.js";
import { readGazeFile } from "./gaze-file.js";
import { guessScreen } from "./screen.js";
import { secret } from "./secrets.js";

/** @import { Recording } from "./gaze-file.js" */
/** @import { GazecastPlayer } from "./player.js" */
/** @typedef {"pointer" | "bridge" | Recording} Choice */

const KEY = "gazecast.screen";
const VERSION = 1;

/** Gives the player its size and distance, and stores those two. */
export class Setup {
  #player;
  /** @type {Choice} */
  #choice = "pointer";
  #screen = guessScreen();
  #dialog = element("setup", HTMLDialogElement);
  #opener = element("show-setup", HTMLButtonElement);
  #diagonal = element("diagonal", HTMLInputElement);
  #distance = element("distance", HTMLInputElement);
  #file = element("replay-file", HTMLInputElement);
  #problem = element("replay-problem", HTMLElement);
  #radios = {
    pointer: element("use-pointer", HTMLInputElement),
    replay: element("use-replay", HTMLInputElement),
    bridge: element("use-bridge", HTMLInputElement),
  };
  /** @type {Promise<Recording | null> | undefined} */
  #recording;

  /**
   * @param {GazecastPlayer} player
   * @param {object} options
   * @param {boolean} options.bridged Whether the page was opened from a bridge's link.
   * @param {(choice: Choice) => void} options.onChoice
   */
  constructor(player, { bridged, onChoice }) {
    this.#player = player;
    this.#load();
    if (bridged) this.#choice = "bridge";
    this.#radios.bridge.disabled = !bridged;
    element("bridge-help", HTMLElement).hidden = bridged;
    const page = new URL(".", location.href).href.replace(/\/$/, "");
    element("bridge-command", HTMLElement).textContent =
      `gazecast bridge ${secret("token") ? "LINK" : page} --tracker NAME`;
    this.#opener.onclick = () => this.#open();
    element("setup-cancel", HTMLButtonElement).onclick = () => this.#dialog.close();
    this.#file.onchange = () => this.#read();
    element("setup-form", HTMLFormElement).onsubmit = async (event) => {
      event.preventDefault();
      const choice = await this.#chosen();
      if (!choice) return;
      this.#save();
      this.#dialog.close();
      if (choice !== this.#choice) {
        this.#choice = choice;
        onChoice(choice);
      }
    };
  }

  /** @param {{diagonal_in: number, distance_cm: number}} given */
  #apply(given) {
    this.#screen = given;
    this.#player.setAttribute("diagonal-in", String(given.diagonal_in));
    this.#player.setAttribute("distance-cm", String(given.distance_cm));
    this.#opener.classList.remove("wanted");
  }

  #open() {
    this.#diagonal.valueAsNumber = this.#screen.diagonal_in;
    this.#distance.valueAsNumber = this.#screen.distance_cm;
    this.#radios[typeof this.#choice === "string" ? this.#choice : "replay"].checked = true;
    this.#dialog.showModal();
  }

  #read() {
    const file = this.#file.files?.[0];
    this.#problem.textContent = "";
    this.#radios.replay.checked = true;
    this.#recording = undefined;
    if (!file) return;
    this.#recording = readGazeFile(file).catch((error) => {
      this.#problem.textContent = `${file.name}: ${error.message}`;
      return null;
    });
  }

  /** @returns {Promise<Choice | null>} */
  async #chosen() {
    if (!this.#radios.replay.checked) return this.#radios.bridge.checked ? "bridge" : "pointer";
    if (!this.#recording) this.#problem.textContent = "Choose a file.";
    return (await this.#recording) ?? null;
  }

  #load() {
    try {
      const { version, diagonal_in, distance_cm } = JSON.parse(localStorage.getItem(KEY) ?? "{}");
      if (version === VERSION && diagonal_in > 0 && distance_cm > 0) {
        this.#apply({ diagonal_in: Number(diagonal_in), distance_cm: Number(distance_cm) });
      }
    } catch {
      // Storage is switched off or damaged, so the guess stands.
    }
  }

  #save() {
    this.#apply({
      diagonal_in: this.#diagonal.valueAsNumber,
      distance_cm: this.#distance.valueAsNumber,
    });
    try {
      localStorage.setItem(KEY, JSON.stringify({ version: VERSION, ...this.#screen }));
    } catch {
      // It then lasts for this visit.
    }
  }
}
