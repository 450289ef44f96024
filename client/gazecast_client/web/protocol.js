// The parts of docs/reference/protocol.md that the page uses.

export const VERSION = 1;
export const MAX_BATCH = 512;
export const MAX_COORDINATE = 100;
/** From this pressure on, the link cannot spare room for frequent messages. */
export const PRESSED = 1.5;

/**
 * Whether one timestamp comes after another. They have 32 bits, and wrap.
 * @param {number} timestamp
 * @param {number} other
 */
export function isLater(timestamp, other) {
  return ((timestamp - other) | 0) > 0;
}

/**
 * @typedef {[time_s: number, x: number | null, y: number | null]} Sample
 * @typedef {[cx: number, cy: number, rx: number, ry: number]} Ellipse
 * @typedef {"webrtc" | "websocket"} Transport
 *
 * @typedef {object} Report When a frame arrived, was decoded and appeared.
 * @property {number} rtp
 * @property {number} received_s
 * @property {number} decoded_s
 * @property {number} time_s
 *
 * @typedef {object} Picture The picture as the viewer sees it.
 * @property {number[]} size_px
 * @property {number[]} size_mm
 * @property {number} distance_mm
 * @property {number} [error_deg]
 *
 * @typedef {{type: "welcome", width: number, height: number, fps: number, qp: number,
 *   containment: number, strength: number, sound: boolean, live: boolean,
 *   attention: string, ice_servers: RTCIceServer[], transports?: Transport[],
 *   gaze_channel?: boolean, custom?: boolean, codec?: string}} Welcome
 * @typedef {{type: "frame", rtp: number, window: Ellipse, core?: Ellipse, tracking: boolean,
 *   qp_map?: string, others?: Ellipse[]}} Frame
 * @typedef {{type: "stats", bytes_sent: number, samples: number, contained: number,
 *   pressure: number, delay_ms: number | null, stages_ms: Record<string, number> | null}} Stats
 * @typedef {Welcome | Frame | Stats | {type: "source", stalled: boolean}
 *   | {type: "custom", data: unknown}} News
 * @typedef {News | {type: "answer", sdp: string} | {type: "transport", name: Transport}
 *   | {type: "end", reason: string} | {type: "error", message: string, retry: boolean}} FromServer
 */

/**
 * Where gaze comes from.
 * @typedef {object} GazeSource
 * @property {(now_s: number) => void} start The first frame has appeared.
 * @property {(now_s: number) => Sample[]} read New samples, in fractions of the picture.
 * @property {() => string} advice What to tell a viewer whose gaze is lost.
 * @property {Known} known
 *
 * What a source of gaze knows better than the set-up does.
 * @typedef {object} Known
 * @property {[number, number]} [screen_mm]
 * @property {[number, number]} [picture_mm]
 * @property {number} [distance_mm]
 * @property {number} [error_deg]
 */
