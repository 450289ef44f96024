// Composes layers on a plain canvas, for a browser without a graphics card.

import { resize } from "../dom.js";
import { STRIP_HEIGHT, STRIP_WIDTH } from "./strip.js";

/** @import { Layer, Layout } from "./strip.js" */

const FADE_STOPS = 8;

/** Holds each frame in one canvas, from which both the strip and the layers are read. */
export class CanvasComposer {
  canvas = document.createElement("canvas");
  #target = contextOf(this.canvas, { alpha: false });
  #frame = contextOf(document.createElement("canvas"), { alpha: false, willReadFrequently: true });
  /** A sharp part, unwrapped and faded. */
  #part = contextOf(document.createElement("canvas"), {});

  /**
   * Copies a frame, and returns the pixels of its strip.
   * @param {HTMLVideoElement | VideoFrame} image
   */
  take(image) {
    const still = image instanceof HTMLVideoElement ? snapshot(image) : image;
    if (still instanceof HTMLVideoElement) {
      resize(this.#frame.canvas, still.videoWidth, still.videoHeight);
    } else {
      resize(this.#frame.canvas, still.displayWidth, still.displayHeight);
    }
    this.#frame.drawImage(still, 0, 0);
    if (still !== image && still instanceof VideoFrame) still.close();
    return this.#frame.getImageData(0, 0, STRIP_WIDTH, STRIP_HEIGHT).data;
  }

  /** @param {Layout} layout That of the frame last taken. */
  compose({ width, height, layers: [whole, ...sharp] }) {
    const target = this.#target;
    target.setTransform(this.canvas.width / width, 0, 0, this.canvas.height / height, 0, 0);
    const [left, top, across, down] = whole.slot;
    target.drawImage(
      this.#frame.canvas,
      left,
      top,
      across,
      down,
      0,
      0,
      whole.area[2],
      whole.area[3],
    );
    for (const layer of sharp) {
      this.#unwrap(layer);
      this.#fadeEdges(layer);
      target.drawImage(
        this.#part.canvas,
        layer.area[0],
        layer.area[1],
        layer.area[2],
        layer.area[3],
      );
    }
  }

  close() {}

  /** @param {Layer} layer */
  #unwrap({ slot: [left, top, width, height], shift }) {
    resize(this.#part.canvas, width, height);
    this.#part.globalCompositeOperation = "source-over";
    for (const x of [-shift[0], width - shift[0]]) {
      for (const y of [-shift[1], height - shift[1]]) {
        this.#part.drawImage(this.#frame.canvas, left, top, width, height, x, y, width, height);
      }
    }
  }

  /** @param {Layer} layer */
  #fadeEdges({ slot, area, fade }) {
    const part = this.#part;
    const [, , width, height] = slot;
    const reach = (fade * width) / area[2];
    part.globalCompositeOperation = "destination-out";
    const edges = [
      { from: [0, 0], to: [reach, 0], box: [0, 0, reach, height] },
      { from: [width, 0], to: [width - reach, 0], box: [width - reach, 0, reach, height] },
      { from: [0, 0], to: [0, reach], box: [0, 0, width, reach] },
      { from: [0, height], to: [0, height - reach], box: [0, height - reach, width, reach] },
    ];
    for (const { from, to, box } of edges) {
      const gradient = part.createLinearGradient(from[0], from[1], to[0], to[1]);
      for (let stop = 0; stop <= FADE_STOPS; stop++) {
        const share = stop / FADE_STOPS;
        gradient.addColorStop(share, `rgb(0 0 0 / ${1 - share * share * (3 - 2 * share)})`);
      }
      part.fillStyle = gradient;
      part.fillRect(box[0], box[1], box[2], box[3]);
    }
  }
}

/**
 * A video element's size and its picture may belong to two frames, but not those of a snapshot.
 * @param {HTMLVideoElement} video
 */
function snapshot(video) {
  try {
    return new VideoFrame(video);
  } catch {
    return video; // Some browsers have no snapshots, and none has one of the very first frame.
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {CanvasRenderingContext2DSettings} settings
 */
function contextOf(canvas, settings) {
  const context = canvas.getContext("2d", settings);
  if (!context) throw new Error("This browser cannot draw on a canvas.");
  return context;
}
