// Keeps the websocket off the page's thread. A page that is busy, as one with a webcam tracker is,
// would acknowledge frames late, and the server would take that for a narrow link.

import { now } from "./dom.js";
import { MediaSocket } from "./socket.js";
import workerScript from "./socket-worker.js?script";

/** @import { SocketEvent } from "./socket.js" */

/**
 * @typedef {{type: "open", url: string} | {type: "send" | "sendIfPrompt", text: string}
 *   | {type: "taken" | "close"}} Order
 */

const WORKER_URL = URL.createObjectURL(new Blob([workerScript], { type: "text/javascript" }));
// A page's security policy may forbid the worker, and would report each further attempt.
let workerForbidden = false;

/** Behaves as a `MediaSocket` does. */
export class ThreadedSocket {
  #url;
  #onEvent;
  /** @type {Worker | undefined} */
  #worker;
  /** @type {MediaSocket | undefined} */
  #inPage;
  #closed = false;

  /**
   * @param {string} url
   * @param {(event: SocketEvent) => void} onEvent Whoever takes a frame must close its image.
   */
  constructor(url, onEvent) {
    this.#url = url;
    this.#onEvent = onEvent;
    try {
      if (!workerForbidden) this.#worker = new Worker(WORKER_URL);
    } catch {
      // The socket then runs in the page.
    }
    if (!this.#worker) {
      this.#doWithoutWorker();
      return;
    }
    this.#worker.onmessage = ({ data }) => this.#hear(data);
    this.#worker.onerror = () => this.#doWithoutWorker();
  }

  /** @param {string} text */
  send(text) {
    this.#inPage?.send(text);
    this.#order({ type: "send", text });
  }

  /** @param {string} text */
  sendIfPrompt(text) {
    this.#inPage?.sendIfPrompt(text);
    this.#order({ type: "sendIfPrompt", text });
  }

  close() {
    this.#closed = true;
    this.#inPage?.close();
    this.#order({ type: "close" });
  }

  /** @param {Order} order */
  #order(order) {
    this.#worker?.postMessage({ ...order, page_s: now() });
  }

  /** @param {SocketEvent | {type: "ready"}} event */
  #hear(event) {
    if (this.#closed) {
      if (event.type === "frame") event.frame.image.close();
    } else if (event.type === "ready") {
      // From here on, an error in the worker no longer means that it could not start.
      if (this.#worker) this.#worker.onerror = null;
      this.#order({ type: "open", url: this.#url });
    } else {
      if (event.type === "frame") this.#order({ type: "taken" });
      this.#onEvent(event);
    }
  }

  #doWithoutWorker() {
    workerForbidden = true;
    this.#worker?.terminate();
    this.#worker = undefined;
    if (!this.#closed) this.#inPage = new MediaSocket(this.#url, this.#onEvent);
  }
}
