// Small helpers around the browser's own interfaces.

/**
 * The page's element with this id, which must be of this kind.
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new TypeError(`the page has no ${id}`);
  return found;
}

/**
 * Makes an element, as the last child of `parent`.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Node} parent
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 */
export function append(parent, tag, attributes = {}) {
  const child = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

/** Seconds on the page's steady clock. */
export function now() {
  return performance.now() / 1000;
}

/**
 * Calls `action` at intervals until `signal` is aborted.
 * @param {number} interval_ms
 * @param {AbortSignal} signal
 * @param {() => void} action
 */
export function every(interval_ms, signal, action) {
  const timer = setInterval(action, interval_ms);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/**
 * The value, or the nearer end of the range if it lies outside.
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

/**
 * Gives a canvas so many pixels. Setting the size that it has would needlessly wipe it.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 */
export function resize(canvas, width, height) {
  if (canvas.width !== width) canvas.width = width;
  if (canvas.height !== height) canvas.height = height;
}

/**
 * Clears a canvas, and gives its context in CSS pixels at the display's full density.
 * @param {HTMLCanvasElement} canvas
 */
export function cleared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  resize(canvas, Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio));
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}
