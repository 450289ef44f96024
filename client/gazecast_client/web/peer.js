// The WebRTC side of a connection.

import { GazeChannel } from "./gaze-channel.js";

/** @import { Welcome } from "./protocol.js" */

const GATHER_MS = 1500;
const LOOKS = 3;
const LOOK_EVERY_MS = 500;

/**
 * @typedef {object} PeerListener
 * @property {(track: MediaStreamTrack) => void} track
 * @property {() => void} changed Its state has changed.
 */

/** Receives video and sound, and may carry copies of gaze. */
export class Peer {
  /** @type {GazeChannel | undefined} */
  gazeChannel;
  #connection;
  #hasIceServers;
  #hasCandidate = false;

  /**
   * @param {Welcome} welcome
   * @param {PeerListener} listener
   */
  constructor(welcome, listener) {
    // With no ICE server named, the browser contacts none.
    const iceServers = welcome.ice_servers;
    const connection = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" });
    this.#connection = connection;
    this.#hasIceServers = iceServers.length > 0;
    connection.addTransceiver("video", { direction: "recvonly" });
    if (welcome.sound) connection.addTransceiver("audio", { direction: "recvonly" });
    if (welcome.gaze_channel) this.gazeChannel = new GazeChannel(connection);
    connection.ontrack = ({ track }) => listener.track(track);
    connection.onconnectionstatechange = listener.changed;
    connection.onicegatheringstatechange = listener.changed;
    connection.addEventListener("icecandidate", ({ candidate }) => {
      if (candidate?.candidate) this.#hasCandidate = true;
    });
  }

  get connected() {
    return this.#connection.connectionState === "connected";
  }

  /** Whether packets get through, even if encryption has not been set up yet. */
  get hasPath() {
    return ["connected", "completed"].includes(this.#connection.iceConnectionState);
  }

  get failed() {
    return this.#connection.connectionState === "failed";
  }

  /** Whether the browser has found no address of its own, as on a machine with no network. */
  get hasNoAddress() {
    return this.#connection.iceGatheringState === "complete" && !this.#hasCandidate;
  }

  /** The text of the offer. Throws if this browser cannot make one for H.264. */
  async offer() {
    const connection = this.#connection;
    const offer = await connection.createOffer();
    if (!/H264/i.test(offer.sdp ?? "")) throw new Error("its WebRTC has no H.264");
    // Opus is played in mono unless the receiver's own description asks for more.
    const sdp = offer.sdp?.replace("useinbandfec=1", "$&;stereo=1");
    await connection
      .setLocalDescription({ type: "offer", sdp })
      .catch(() => connection.setLocalDescription(offer));
    // The server learns this address from the browser's checks. Only to get through two routers
    // does it need it in advance, and only a STUN server can tell it.
    if (this.#hasIceServers) await this.#outerAddress();
    return connection.localDescription?.sdp;
  }

  /** @param {string} sdp The server's answer. */
  async accept(sdp) {
    await this.#connection.setRemoteDescription({ type: "answer", sdp });
  }

  /** Watches for a while, and says whether video kept arriving without a frame being decoded. */
  async isUndecodable() {
    let before = await this.#progress();
    for (let look = 0; look < LOOKS; look++) {
      await new Promise((resolve) => setTimeout(resolve, LOOK_EVERY_MS));
      const after = await this.#progress();
      if (after.packets <= before.packets || after.frames > before.frames) return false;
      before = after;
    }
    return true;
  }

  close() {
    this.#connection.close();
  }

  async #progress() {
    const statistics = await this.#connection.getStats().catch(() => new Map());
    for (const entry of statistics.values()) {
      if (entry.type === "inbound-rtp" && entry.kind === "video") {
        return { packets: entry.packetsReceived ?? 0, frames: entry.framesDecoded ?? 0 };
      }
    }
    return { packets: 0, frames: 0 };
  }

  /** @returns {Promise<void>} */
  #outerAddress() {
    return new Promise((resolve) => {
      setTimeout(resolve, GATHER_MS);
      this.#connection.addEventListener("icecandidate", ({ candidate }) => {
        if (candidate?.type !== "host") resolve();
      });
    });
  }
}
