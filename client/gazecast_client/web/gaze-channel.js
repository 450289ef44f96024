// Copies of gaze and of reports, on a channel where a lost packet holds up nothing.

import { PRESSED } from "./protocol.js";

/** @import { Report, Sample } from "./protocol.js" */

const INTERVAL_S = 0.02;
const PRESSED_INTERVAL_S = 0.1;
const MAX_REPORTS = 8;
const MAX_SAMPLES = 80;
const HEAD_BYTES = 9;
const REPORT_BYTES = 16;
const SAMPLE_BYTES = 12;
const LITTLE_ENDIAN = true;

/** Puts each sample and each report in two successive messages. */
export class GazeChannel {
  #channel;
  #fresh = emptyBatch();
  #sentOnce = emptyBatch();
  #sent_s = -Infinity;

  /** @param {RTCPeerConnection} peer Before its offer is made. */
  constructor(peer) {
    const options = { negotiated: true, id: 0, ordered: false, maxRetransmits: 0 };
    this.#channel = peer.createDataChannel("gaze", options);
  }

  /** @param {Sample[]} samples */
  addSamples(samples) {
    this.#fresh.samples = [...this.#fresh.samples, ...samples].slice(-MAX_SAMPLES);
  }

  /** @param {Report} report */
  addReport(report) {
    this.#fresh.reports = [...this.#fresh.reports, report].slice(-MAX_REPORTS);
  }

  /**
   * Sends a message, if one is due and nothing is waiting to leave.
   * @param {number} now_s
   * @param {number} pressure
   */
  flush(now_s, pressure) {
    if (now_s - this.#sent_s < (pressure >= PRESSED ? PRESSED_INTERVAL_S : INTERVAL_S)) return;
    if (this.#channel.readyState !== "open" || this.#channel.bufferedAmount) return;
    const reports = [...this.#sentOnce.reports, ...this.#fresh.reports].slice(-MAX_REPORTS);
    const samples = [...this.#sentOnce.samples, ...this.#fresh.samples].slice(-MAX_SAMPLES);
    if (!reports.length && !samples.length) return;
    this.#sentOnce = this.#fresh;
    this.#fresh = emptyBatch();
    this.#sent_s = now_s;
    this.#channel.send(pack(now_s, reports, samples));
  }
}

/** @returns {{reports: Report[], samples: Sample[]}} */
function emptyBatch() {
  return { reports: [], samples: [] };
}

/**
 * @param {number} sent_s
 * @param {Report[]} reports
 * @param {Sample[]} samples
 */
function pack(sent_s, reports, samples) {
  const size = HEAD_BYTES + REPORT_BYTES * reports.length + SAMPLE_BYTES * samples.length;
  const view = new DataView(new ArrayBuffer(size));
  view.setFloat64(0, sent_s, LITTLE_ENDIAN);
  view.setUint8(8, reports.length);
  let at = HEAD_BYTES;
  /** @param {(number | null)[]} values */
  const putFloats = (values) => {
    for (const value of values) {
      view.setFloat32(at, value ?? Number.NaN, LITTLE_ENDIAN);
      at += 4;
    }
  };
  for (const { rtp, time_s, received_s, decoded_s } of reports) {
    view.setUint32(at, rtp, LITTLE_ENDIAN);
    at += 4;
    putFloats([time_s - sent_s, received_s - sent_s, decoded_s - sent_s]);
  }
  for (const [time_s, x, y] of samples) putFloats([time_s - sent_s, x, y]);
  return view.buffer;
}
