// The one place where decoded frames are drawn, whichever transport brought them.

import { append, now, resize } from "./dom.js";
import { LayersPainter } from "./layers/painter.js";
import { isLater } from "./protocol.js";

/** @import { Report, Transport, Welcome } from "./protocol.js" */

/**
 * Turns decoded frames into the picture.
 * @typedef {object} Painter
 * @property {HTMLCanvasElement} canvas It is stretched over the picture's box.
 * @property {(image: HTMLVideoElement | VideoFrame, size_px: number[]) => void} draw The image is
 *   valid only during the call. The size is the box's, in the display's pixels.
 * @property {number[][]} [outlines] Left, top, width and height of each sharp part, in fractions.
 * @property {() => void} close
 *
 * @typedef {{image: VideoFrame, rtp: number, received_s: number, decoded_s: number}} Decoded
 */

/** Tells the server which variants of H.264 the page can draw. It always has gaze to give. */
export const WISHES = { layers: "auto" };

/**
 * The painter that a stream needs.
 * @param {Welcome} welcome
 * @returns {Painter}
 */
function painterFor(welcome) {
  return welcome.codec === "layers" ? new LayersPainter() : new PlainPainter();
}

/**
 * For frames that are the picture as it is.
 * @implements {Painter}
 */
class PlainPainter {
  canvas = document.createElement("canvas");

  /** @param {HTMLVideoElement | VideoFrame} image */
  draw(image) {
    if (image instanceof HTMLVideoElement) return;
    resize(this.canvas, image.displayWidth, image.displayHeight);
    this.canvas.getContext("2d", { alpha: false })?.drawImage(image, 0, 0);
  }

  close() {}
}

/** Shows the newest frame in a box of the picture's shape, and reports when it appeared. */
export class Surface {
  /** The picture without its letterbox. */
  box;
  #video;
  #onShown;
  /** @type {Painter | undefined} */
  #painter;
  /** @type {number | undefined} */
  #newestRtp;
  /** @type {Decoded | undefined} */
  #waiting;
  #videoCallback = 0;

  /**
   * @param {Node} parent
   * @param {(report: Partial<Report> & {time_s: number}, transport: Transport) => void} onShown
   */
  constructor(parent, onShown) {
    this.#onShown = onShown;
    this.box = append(parent, "div", { id: "picture", role: "img", "aria-label": "The stream" });
    this.#video = append(this.box, "video", {
      inert: "",
      playsinline: "",
      disablepictureinpicture: "",
    });
    this.#video.muted = true;
  }

  /** Those of the sharp parts of the picture on show, if it came in parts. */
  get outlines() {
    return this.#painter?.outlines ?? [];
  }

  /**
   * Gets ready for a new stream.
   * @param {Welcome} welcome
   */
  open(welcome) {
    this.#painter?.close();
    this.#painter = painterFor(welcome);
    this.#newestRtp = undefined;
  }

  /**
   * Shows the frames that WebRTC brings.
   * @param {MediaStreamTrack} track
   */
  showTrack(track) {
    this.#video.srcObject = new MediaStream([track]);
    // With `autoplay` instead, a browser would pause it whenever it is out of view. It may be
    // interrupted by the next track, which is no fault.
    this.#video.play().catch(() => {});
    this.#awaitVideoFrame();
  }

  /**
   * Shows a frame from WebCodecs at the next repaint, unless a newer one comes first. Closes it.
   * @param {Decoded} frame
   */
  showFrame(frame) {
    if (!this.#waiting) requestAnimationFrame(() => this.#drawWaiting());
    this.#dropWaiting();
    this.#waiting = frame;
  }

  /** The stream is over. A late frame must not pass for the next one's. */
  freeze() {
    this.#video.cancelVideoFrameCallback?.(this.#videoCallback);
    this.#dropWaiting();
  }

  /** Lets go of the picture, and of whatever the browser holds for it. */
  close() {
    this.freeze();
    this.#painter?.close();
    this.#painter = undefined;
    this.#video.srcObject = null;
    this.#cover(null);
  }

  #awaitVideoFrame() {
    this.#videoCallback = this.#video.requestVideoFrameCallback((_, facts) => {
      this.#awaitVideoFrame();
      const rtp = facts.rtpTimestamp;
      if (!this.#draw(this.#video, rtp)) return;
      const covered = this.#video.classList.contains("covered");
      const time_s = covered ? now() : facts.presentationTime / 1000;
      const received_s = Math.min((facts.receiveTime ?? Infinity) / 1000, time_s);
      const decoded_s = Math.min(received_s + (facts.processingDuration ?? 0), time_s);
      this.#onShown({ rtp, received_s, decoded_s, time_s }, "webrtc");
    });
  }

  #drawWaiting() {
    if (!this.#waiting) return;
    const { image, ...report } = this.#waiting;
    const drawn = this.#draw(image, report.rtp);
    this.#dropWaiting();
    if (drawn) this.#onShown({ ...report, time_s: now() }, "websocket");
  }

  #dropWaiting() {
    this.#waiting?.image.close();
    this.#waiting = undefined;
  }

  /**
   * @param {HTMLVideoElement | VideoFrame} image
   * @param {number | undefined} rtp
   * @returns {boolean} False for a frame that the other transport has overtaken.
   */
  #draw(image, rtp) {
    const newest = this.#newestRtp;
    if (!this.#painter) return false;
    if (rtp !== undefined && newest !== undefined && !isLater(rtp, newest)) return false;
    this.#newestRtp = rtp;
    // A video element shows a plain frame sooner than a copy of it could appear.
    if (image === this.#video && this.#painter instanceof PlainPainter) {
      this.#cover(null);
      return true;
    }
    const size_px = [this.box.clientWidth, this.box.clientHeight].map((side) =>
      Math.max(Math.round(side * devicePixelRatio), 1),
    );
    this.#painter.draw(image, size_px);
    this.#cover(this.#painter.canvas);
    return true;
  }

  /** @param {HTMLCanvasElement | null} canvas What to show in place of the video element. */
  #cover(canvas) {
    const current = this.box.querySelector(".painted");
    if (current === canvas) return;
    current?.remove();
    this.#video.classList.toggle("covered", canvas !== null);
    if (!canvas) return;
    canvas.className = "painted";
    this.#video.after(canvas);
  }
}
