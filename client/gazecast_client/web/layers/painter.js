// Puts a frame's layers together: a small copy of the whole picture, and sharp parts around gaze.
// docs/reference/protocol.md has the format of the strip of pixels that says where each lies.

import { resize } from "../dom.js";
import { CanvasComposer } from "./canvas.js";
import { GlComposer } from "./gl.js";
import { readStrip } from "./strip.js";

/** @import { Painter } from "../surface.js" */

/**
 * Draws on the graphics card where there is one, and otherwise on a plain canvas.
 * @implements {Painter}
 */
export class LayersPainter {
  /** @type {GlComposer | CanvasComposer} */
  #composer = GlComposer.create() ?? new CanvasComposer();
  /** @type {number[][]} */
  outlines = [];

  get canvas() {
    return this.#composer.canvas;
  }

  /**
   * @param {HTMLVideoElement | VideoFrame} image
   * @param {number[]} size_px
   */
  draw(image, [width, height]) {
    if (this.#composer instanceof GlComposer && this.#composer.lost) {
      this.#composer = new CanvasComposer();
    }
    // The layout is read from the very copy that is then drawn, so the two cannot be out of step.
    const layout = readStrip(this.#composer.take(image));
    if (!layout) return; // A damaged frame leaves the last picture up.
    resize(this.canvas, Math.min(width, layout.width), Math.min(height, layout.height));
    this.#composer.compose(layout);
    this.outlines = layout.layers
      .slice(1)
      .map(({ area }) => area.map((value, at) => value / (at % 2 ? layout.height : layout.width)));
  }

  close() {
    this.#composer.close();
  }
}
