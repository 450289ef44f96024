// One attempt to watch: the websocket, the handshake, and this end's part in choosing a transport.

import { usableTransports, whyNoTransport, whyNoWebsocket } from "./abilities.js";
import { every, now } from "./dom.js";
import { Peer } from "./peer.js";
import { isLater, VERSION } from "./protocol.js";
import { WISHES } from "./surface.js";
import { ThreadedSocket } from "./threaded-socket.js";

/** @import { Address } from "./address.js" */
/** @import { FromServer, News, Report, Sample, Transport, Welcome } from "./protocol.js" */
/** @import { SocketEvent } from "./socket.js" */
/** @import { Decoded } from "./surface.js" */

const WATCH_MS = 100;
const HANDSHAKE_S = 12;
// The server sends figures at least once a second while it plays.
const SILENCE_S = 5;
// How long WebRTC may take, from the welcome, before the stream starts without it. Loading
// the page takes time too, so this is less than the protocol allows.
const WEBRTC_START_S = 1;
// And how long, if it has found a path by then and only its encryption is still being set up.
const WEBRTC_FINISH_S = 2.5;
// How long frames may fail to appear before that is looked into.
const FROZEN_S = 1;
const BLOCKED_S = 3;

/**
 * @typedef {{state: "ended" | "refused" | "reconnecting" | "blocked", reason?: string}} Outcome
 *
 * @typedef {object} Listener
 * @property {(news: News) => void} news
 * @property {(track: MediaStreamTrack) => void} track Video or sound, over WebRTC.
 * @property {(frame: Decoded) => void} frame From the websocket.
 * @property {(packet: Uint8Array) => void} sound From the websocket.
 * @property {() => void} ready Messages may be sent from now on. Frames follow.
 * @property {(outcome: Outcome) => void} over Nothing follows.
 */

/** It starts at once, and lasts until `close` or until it tells its listener that it is over. */
export class Connection {
  /** Whether messages may be sent. */
  playing = false;
  #listener;
  #address;
  #life = new AbortController();
  /** @type {ThreadedSocket | undefined} */
  #socket;
  /** @type {Peer | undefined} */
  #peer;
  /** @type {Transport[]} What this browser can use, and after the welcome, both ends. */
  #transports = [];
  #hasWebCodecs = false;
  /** @type {Transport} */
  #announced = "webrtc";
  #awaitingAnswer = false;
  #heard_s = now();
  #welcomed_s = Infinity;
  /** Since when frames have been announced over WebRTC without one appearing. */
  #frozen_s = Infinity;
  /** @type {number | undefined} */
  #shownRtp;
  #examining = false;

  /**
   * @param {Address} address
   * @param {string | null} onlyTransport If this names one, the other is not used.
   * @param {Listener} listener
   */
  constructor(address, onlyTransport, listener) {
    this.#address = address;
    this.#listener = listener;
    every(WATCH_MS, this.#life.signal, () => this.#watch());
    this.#open(onlyTransport).catch((error) => this.#cannotPlay(error));
  }

  /** If video should be coming but does not and nothing else can be tried: why, and the cure. */
  get blockage() {
    if (!this.playing && this.#peer?.hasPath) return null;
    const since_s = this.playing ? this.#frozen_s : this.#welcomed_s;
    if (this.#transports.includes("websocket") || now() - since_s < BLOCKED_S) return null;
    return this.#whyBlocked();
  }

  /** @param {object} message Dropped unless the stream is playing. */
  send(message) {
    if (this.playing) this.#write(message);
  }

  /**
   * Call this often, with or without samples.
   * @param {Sample[]} samples
   * @param {number} pressure
   */
  sendGaze(samples, pressure) {
    if (!this.playing) return;
    if (samples.length) {
      this.#socket?.sendIfPrompt(JSON.stringify({ type: "gaze", samples, sent_s: now() }));
    }
    this.#peer?.gazeChannel?.addSamples(samples);
    this.#peer?.gazeChannel?.flush(now(), pressure);
  }

  /** @param {Partial<Report>} report Of a frame that has appeared. Some browsers give no `rtp`. */
  shown(report) {
    // After an outage, video is back well before the websocket is.
    this.#heard_s = now();
    this.#frozen_s = Infinity;
    this.#shownRtp = report.rtp;
    if (report.rtp === undefined) return;
    this.send({ type: "shown", ...report });
    this.#peer?.gazeChannel?.addReport(/** @type {Report} */ (report));
  }

  /** Hangs up. The listener hears no more. */
  close() {
    this.playing = false;
    this.#life.abort();
    this.#socket?.close();
    this.#peer?.close();
  }

  /** @param {string | null} onlyTransport */
  async #open(onlyTransport) {
    const usable = await usableTransports();
    if (this.#life.signal.aborted) return;
    this.#hasWebCodecs = usable.includes("websocket");
    const chosen = onlyTransport === "webrtc" || onlyTransport === "websocket";
    this.#transports = usable.filter((name) => !chosen || name === onlyTransport);
    if (!this.#transports.length) {
      this.#end({ state: "refused", reason: whyNoTransport(usable) });
      return;
    }
    this.#socket = new ThreadedSocket(this.#address.socket.href, (event) => this.#hear(event));
  }

  #hello() {
    const { token } = this.#address;
    this.#write({
      type: "hello",
      version: VERSION,
      token,
      transports: this.#transports,
      wishes: WISHES,
    });
  }

  /** @param {object} message */
  #write(message) {
    this.#socket?.send(JSON.stringify(message));
  }

  /** @param {SocketEvent} event */
  #hear(event) {
    this.#heard_s = now();
    if (event.type === "open") this.#hello();
    else if (event.type === "text") this.#obey(JSON.parse(event.text));
    else if (event.type === "frame") this.#listener.frame(event.frame);
    else if (event.type === "sound") this.#listener.sound(event.packet);
    else if (event.type === "failed") this.#cannotPlay(new Error(event.reason));
    else this.#end({ state: "reconnecting" });
  }

  /** @param {FromServer} message */
  #obey(message) {
    switch (message.type) {
      case "welcome":
        this.#listener.news(message);
        this.#negotiate(message);
        break;
      case "answer":
        this.#awaitingAnswer = false;
        // An empty answer says that the server has no port for WebRTC.
        if (!message.sdp) this.#giveUpWebRtc();
        this.#peer?.accept(message.sdp).catch((error) => this.#giveUpWebRtc(error));
        this.#startIfDue();
        break;
      case "transport":
        this.#announced = message.name;
        this.#frozen_s = Infinity;
        break;
      case "frame":
        this.#expectFrame(message.rtp);
        this.#listener.news(message);
        break;
      case "end":
        if (message.reason !== "shutdown") this.#end({ state: "ended" });
        else this.#end({ state: "reconnecting", reason: "The server was stopped." });
        break;
      case "error":
        this.#turnedAway(message);
        break;
      default:
        this.#listener.news(message);
    }
  }

  /** @param {number} rtp Of a frame that the server has sent. It may have appeared already. */
  #expectFrame(rtp) {
    const outstanding = this.#shownRtp === undefined || isLater(rtp, this.#shownRtp);
    if (outstanding && this.#announced === "webrtc") {
      this.#frozen_s = Math.min(this.#frozen_s, now());
    }
  }

  /** @param {{message: string, retry: boolean}} error */
  #turnedAway({ message, retry }) {
    const reason = `The server says: ${message}.`;
    const { blockage } = this;
    if (blockage) {
      this.#end({ state: "blocked", reason: blockage });
    } else if (this.playing || retry) {
      this.#end({ state: "reconnecting", reason });
    } else if (message.includes("websocket") && !this.#hasWebCodecs) {
      this.#end({ state: "refused", reason: `${reason} ${whyNoWebsocket()}` });
    } else {
      this.#end({ state: "refused", reason });
    }
  }

  /** @param {Welcome} welcome */
  async #negotiate(welcome) {
    this.#welcomed_s = now();
    // The first release lists none, and has only WebRTC.
    const offered = welcome.transports ?? ["webrtc"];
    this.#transports = this.#transports.filter((name) => offered.includes(name));
    if (!this.#transports.length) {
      this.#end({ state: "refused", reason: "This server sends only over WebRTC. Update it." });
    } else if (!this.#transports.includes("webrtc")) {
      this.#startIfDue();
    } else {
      await this.#offer(welcome).catch((error) => this.#giveUpWebRtc(error));
    }
  }

  /** @param {Welcome} welcome */
  async #offer(welcome) {
    this.#awaitingAnswer = true;
    try {
      this.#peer = new Peer(welcome, {
        track: this.#listener.track,
        changed: () => (this.#peer?.failed ? this.#giveUpWebRtc() : this.#startIfDue()),
      });
      const sdp = await this.#peer.offer();
      if (this.#peer) this.#write({ type: "offer", sdp });
      else this.#awaitingAnswer = false;
    } catch (error) {
      this.#awaitingAnswer = false;
      throw error;
    }
  }

  /** Starts over WebRTC if that is up, or over the websocket if WebRTC has had its chance. */
  #startIfDue() {
    if (this.playing || this.#awaitingAnswer || this.#welcomed_s === Infinity) return;
    if (this.#life.signal.aborted) return;
    const peer = this.#peer;
    const patience_s = peer?.hasPath ? WEBRTC_FINISH_S : WEBRTC_START_S;
    const hopeless = !peer || peer.hasNoAddress || now() - this.#welcomed_s > patience_s;
    if (!peer?.connected && !(hopeless && this.#transports.includes("websocket"))) return;
    this.playing = true;
    this.#listener.ready();
    this.send({ type: "play", transport: peer?.connected ? undefined : "websocket" });
  }

  /** @param {Error} [error] If the fault is this browser's, and not the network's. */
  #giveUpWebRtc(error) {
    if (!this.#peer && !error) return;
    this.#peer?.close();
    this.#peer = undefined;
    if (this.#transports.includes("websocket")) {
      this.#write({ type: "fallback" });
      this.#startIfDue();
    } else if (error) {
      this.#cannotPlay(error);
    } else {
      this.#end({ state: "blocked", reason: this.#whyBlocked() });
    }
  }

  #watch() {
    this.#startIfDue();
    if (document.hidden) this.#frozen_s = Infinity;
    if (now() - this.#frozen_s > FROZEN_S) this.#examinePeer();
    if (now() - this.#heard_s <= (this.playing ? SILENCE_S : HANDSHAKE_S)) return;
    const reason = this.blockage;
    this.#end(reason ? { state: "blocked", reason } : { state: "reconnecting" });
  }

  /** The server notices packets that do not arrive, but not ones that cannot be decoded. */
  async #examinePeer() {
    const peer = this.#peer;
    if (!peer || this.#examining) return;
    this.#examining = true;
    const undecodable = await peer.isUndecodable();
    this.#examining = false;
    if (undecodable && peer === this.#peer && this.#transports.includes("websocket")) {
      this.#giveUpWebRtc();
    }
  }

  #whyBlocked() {
    const cause = "WebRTC needs UDP to pass between here and the server.";
    if (!this.#hasWebCodecs) return `${cause} ${whyNoWebsocket()}`;
    return `${cause} With the transport set to auto at both ends, the websocket would do.`;
  }

  /** @param {Error} error */
  #cannotPlay(error) {
    const cause = `This browser cannot play the stream: ${error.message.replace(/\.$/, "")}.`;
    const cure = this.#hasWebCodecs ? "Try another, or gazecast view." : whyNoWebsocket();
    this.#end({ state: "refused", reason: `${cause} ${cure}` });
  }

  /** @param {Outcome} outcome */
  #end(outcome) {
    if (this.#life.signal.aborted) return;
    this.close();
    this.#listener.over(outcome);
  }
}
