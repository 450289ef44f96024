// What runs in the worker: one `MediaSocket`, on the orders of a `ThreadedSocket`.

import { now } from "./dom.js";
import { MediaSocket } from "./socket.js";

/** @import { SocketEvent } from "./socket.js" */
/** @import { Decoded } from "./surface.js" */
/** @import { Order } from "./threaded-socket.js" */

// While the page is held up, as by a dialog, no more frames than this pile up for it.
const MAX_UNTAKEN = 6;

/** @type {MediaSocket | undefined} */
let socket;
/** How far the page's clock is ahead of this one, by the order that took least time to come. */
let pageAhead_s = -Infinity;
let untaken = 0;
/** @type {Decoded | undefined} */
let newest;

/** @param {MessageEvent<Order & {page_s: number}>} event */
self.onmessage = ({ data: order }) => {
  pageAhead_s = Math.max(pageAhead_s, order.page_s - now());
  switch (order.type) {
    case "open":
      open(order.url);
      break;
    case "send":
      socket?.send(order.text);
      break;
    case "sendIfPrompt":
      socket?.sendIfPrompt(order.text);
      break;
    case "taken":
      untaken--;
      handOver();
      break;
    case "close":
      socket?.close();
      self.close();
  }
};
postMessage({ type: "ready" });

/** @param {string} url */
function open(url) {
  try {
    socket = new MediaSocket(url, pass);
  } catch (error) {
    pass({ type: "failed", reason: /** @type {Error} */ (error).message });
  }
}

/** @param {SocketEvent} event */
function pass(event) {
  if (event.type !== "frame") {
    postMessage(event);
    return;
  }
  newest?.image.close();
  newest = event.frame;
  handOver();
}

function handOver() {
  if (!newest || untaken >= MAX_UNTAKEN) return;
  const received_s = newest.received_s + pageAhead_s;
  const decoded_s = newest.decoded_s + pageAhead_s;
  const frame = { ...newest, received_s, decoded_s };
  newest = undefined;
  untaken++;
  postMessage({ type: "frame", frame }, { transfer: [frame.image] });
}
