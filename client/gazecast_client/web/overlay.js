// Shows what the stream is doing: gaze, the windows, how coarse each block is, and the transport.

import { append, cleared, resize } from "./dom.js";

/** @import { Ellipse, Frame, Picture, Sample, Transport, Welcome } from "./protocol.js" */

const BLOCK_PX = 16;
// The sharp region reaches one degree beyond the window.
const MARGIN_PER_DISTANCE = Math.tan(Math.PI / 180);
const GAZE_DOT_PX = 2;
const TRANSPORTS = { webrtc: "Over WebRTC", websocket: "Over the websocket" };
// The tint by how far a block's quantisation parameter (QP) lies above the window's.
const HEAT = [
  { above: 0, rgba: [255, 230, 90, 0] },
  { above: 3, rgba: [255, 220, 80, 45] },
  { above: 10, rgba: [250, 110, 50, 70] },
  { above: 20, rgba: [130, 20, 140, 105] },
  { above: 256, rgba: [130, 20, 140, 105] },
];
const TINTS = Array.from({ length: 256 }, (_, above) => tint(above));

/** Draws over the picture. */
export class Overlay {
  #canvas;
  #label;
  /** A pixel for each block. */
  #heat = document.createElement("canvas");
  /** The picture's size in blocks, of which the last may overhang it. */
  #blocks = { across: 1, down: 1 };
  #unpacking = false;
  /** @type {Frame | undefined} */
  #frame;

  /** @param {HTMLElement} box The picture's. */
  constructor(box) {
    this.#canvas = append(box, "canvas", { id: "overlay", hidden: "" });
    this.#label = append(box, "span", { id: "transport", hidden: "" });
  }

  /** Until the next `draw`. */
  hide() {
    this.#canvas.hidden = true;
    this.#label.hidden = true;
  }

  /**
   * Notes what the server says of its newest frame.
   * @param {Frame} frame
   * @param {Welcome} welcome
   */
  async take(frame, welcome) {
    this.#frame = frame;
    if (!frame.qp_map || this.#unpacking) return;
    this.#unpacking = true;
    try {
      this.#paintHeat(await unpack(frame.qp_map), welcome);
    } finally {
      this.#unpacking = false;
    }
  }

  /**
   * @param {Picture} picture
   * @param {Sample} gaze
   * @param {Transport} transport
   * @param {number[][]} outlines Of the parts of the picture that have full detail.
   */
  draw(picture, [, x, y], transport, outlines) {
    this.#canvas.hidden = false;
    this.#label.hidden = false;
    if (this.#label.textContent !== TRANSPORTS[transport]) {
      this.#label.textContent = TRANSPORTS[transport];
    }
    const context = cleared(this.#canvas);
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const frame = this.#frame;
    if (frame?.qp_map) {
      const { across, down } = this.#blocks;
      context.imageSmoothingEnabled = false;
      context.drawImage(this.#heat, 0, 0, across, down, 0, 0, width, height);
    }
    context.strokeStyle = "#6cc7ff";
    context.lineWidth = 2;
    for (const [left, top, across, down] of outlines) {
      context.strokeRect(left * width, top * height, across * width, down * height);
    }
    if (frame?.tracking) {
      const margin_px = (MARGIN_PER_DISTANCE * picture.distance_mm * width) / picture.size_mm[0];
      ring(context, frame.window, margin_px, "#d5dae4");
      ring(context, frame.core ?? frame.window, margin_px, "#7de0ae");
      for (const other of frame.others ?? []) ring(context, other, margin_px, "#7de0ae");
    }
    if (x !== null && y !== null) ring(context, [x, y, 0, 0], GAZE_DOT_PX, "#fff");
  }

  /**
   * @param {Uint8Array} qps
   * @param {Welcome} welcome
   */
  #paintHeat(qps, welcome) {
    this.#blocks = { across: welcome.width / BLOCK_PX, down: welcome.height / BLOCK_PX };
    const image = new ImageData(Math.ceil(this.#blocks.across), Math.ceil(this.#blocks.down));
    for (const [index, qp] of qps.entries()) {
      image.data.set(TINTS[Math.max(qp - welcome.qp, 0)], 4 * index);
    }
    resize(this.#heat, image.width, image.height);
    this.#heat.getContext("2d")?.putImageData(image, 0, 0);
  }
}

/** @param {number} above */
function tint(above) {
  const next = HEAT.findIndex((stop) => stop.above > above);
  const low = HEAT[next - 1];
  const high = HEAT[next];
  const share = (above - low.above) / (high.above - low.above);
  return low.rgba.map((value, channel) => value + share * (high.rgba[channel] - value));
}

/** @param {string} text Compressed with zlib, in base64. */
async function unpack(text) {
  const packed = new Blob([Uint8Array.from(atob(text), (char) => char.charCodeAt(0))]);
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/**
 * An ellipse with a dark edge, which shows on any picture.
 * @param {CanvasRenderingContext2D} context
 * @param {Ellipse} ellipse
 * @param {number} margin_px
 * @param {string} colour
 */
function ring(context, [cx, cy, rx, ry], margin_px, colour) {
  const { clientWidth: width, clientHeight: height } = context.canvas;
  const across = rx * width + margin_px;
  const down = ry * height + margin_px;
  context.beginPath();
  context.ellipse(cx * width, cy * height, across, down, 0, 0, 2 * Math.PI);
  context.strokeStyle = "#0008";
  context.lineWidth = 4;
  context.stroke();
  context.strokeStyle = colour;
  context.lineWidth = 2;
  context.stroke();
}
