// Where the picture is: on the page, on the screen, and in millimetres.

const ZOOMS = [0.25, 1 / 3, 0.5, 2 / 3, 0.75, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5];
// Positions on the screen are whole numbers, so a scale needs this much travel to be exact.
const MIN_TRAVEL = 150;
// An offset of the usable area beyond this is another monitor's width, not a dock's.
const MAX_DOCK = 300;

/**
 * The page counts in CSS pixels. `screen` counts in units that zooming does not change.
 * Browsers do not say how the two relate, but each pointer event gives a point in both.
 */
export class Placement {
  #box;
  /** @type {{key: string, first: PointerEvent, zoom?: number, left: number, top: number} | null} */
  #seen = null;

  /** @param {HTMLElement} box The picture's, without its letterbox. */
  constructor(box) {
    this.#box = box;
  }

  /** @param {AbortSignal} signal Learns from the pointer until this is aborted. */
  listen(signal) {
    addEventListener("pointermove", (event) => this.#learn(event), { signal, capture: true });
  }

  /** The picture in CSS pixels. It is never empty, so that one can divide by its size. */
  get rect() {
    const { left, top, width, height } = this.#box.getBoundingClientRect();
    return new DOMRect(left, top, Math.max(width, 1), Math.max(height, 1));
  }

  /**
   * From CSS pixels to fractions of the picture.
   * @param {number} x
   * @param {number} y
   * @returns {[number, number]}
   */
  fromPage(x, y) {
    const { left, top, width, height } = this.rect;
    return [(x - left) / width, (y - top) / height];
  }

  /**
   * From fractions of the screen to fractions of the picture.
   * @param {number} x
   * @param {number} y
   */
  fromScreen(x, y) {
    const [left, top] = this.#origin;
    const scale = this.#scale;
    return this.fromPage(
      (x * screen.width - left) / scale + (visualViewport?.offsetLeft ?? 0),
      (y * screen.height - top) / scale + (visualViewport?.offsetTop ?? 0),
    );
  }

  /**
   * The picture's size. It goes by the diagonal, which turning a phone leaves alone.
   * @param {number} diagonal_mm Of the screen.
   */
  size(diagonal_mm) {
    const { width, height } = this.rect;
    const mmPerCssPx = (this.#scale * diagonal_mm) / Math.hypot(screen.width, screen.height);
    const density = devicePixelRatio * (visualViewport?.scale ?? 1);
    return {
      size_px: [width * density, height * density],
      size_mm: [width * mmPerCssPx, height * mmPerCssPx],
    };
  }

  /** Screen units in one CSS pixel. */
  get #scale() {
    return this.#zoom * (visualViewport?.scale ?? 1);
  }

  get #zoom() {
    const measured = this.#current?.zoom;
    const ratio = measured ?? (outerWidth || innerWidth) / innerWidth;
    // Without a measurement, the window's borders make the ratio a little too large.
    const slack = measured ? 1.03 : 1.01;
    return ZOOMS.findLast((zoom) => zoom <= ratio * slack) ?? 1;
  }

  /** Where the visible part of the page begins on its monitor. */
  get #origin() {
    const fullScreen = innerHeight * this.#zoom > screen.height - 4;
    if (fullScreen) return [0, 0];
    const usable = /** @type {{availLeft?: number, availTop?: number}} */ (screen);
    const monitor = (offset = 0) => (Math.abs(offset) > MAX_DOCK ? offset : 0);
    const border = Math.max(outerWidth - innerWidth * this.#zoom, 0) / 2;
    const inside = this.#current ?? {
      left: border,
      top: outerHeight - innerHeight * this.#zoom - border,
    };
    return [
      screenX + inside.left - monitor(usable.availLeft),
      screenY + inside.top - monitor(usable.availTop),
    ];
  }

  /** What the pointer has shown, unless the window has changed since. */
  get #current() {
    return this.#seen?.key === layout() ? this.#seen : null;
  }

  /** @param {PointerEvent} event */
  #learn(event) {
    const seen = this.#current ?? { key: layout(), first: event, left: 0, top: 0 };
    this.#seen = seen;
    const { first } = seen;
    const travel = Math.hypot(event.screenX - first.screenX, event.screenY - first.screenY);
    const onPage = Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY);
    if (travel > MIN_TRAVEL && onPage) seen.zoom = travel / onPage / (visualViewport?.scale ?? 1);
    const scale = this.#scale;
    seen.left =
      event.screenX - screenX - (event.clientX - (visualViewport?.offsetLeft ?? 0)) * scale;
    seen.top = event.screenY - screenY - (event.clientY - (visualViewport?.offsetTop ?? 0)) * scale;
  }
}

/** While this stays the same, so does the relation between page and screen. */
function layout() {
  const pinch = [visualViewport?.scale, visualViewport?.offsetLeft, visualViewport?.offsetTop];
  return [devicePixelRatio, screenX, screenY, innerWidth, innerHeight, ...pinch].join();
}
