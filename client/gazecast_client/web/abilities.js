// Which transports this browser can take, and what to tell a viewer when those do not suffice.

/** @import { Transport } from "./protocol.js" */

const HIGH_PROFILE = "avc1.64001f";

/**
 * The transports over which this browser can play H.264, best first.
 * @returns {Promise<Transport[]>}
 */
export async function usableTransports() {
  /** @type {Transport[]} */
  const transports = [];
  if (playsWebRtc()) transports.push("webrtc");
  if (await hasDecoder()) transports.push("websocket");
  return transports;
}

/**
 * What this browser lacks, and the cure.
 * @param {Transport[]} usable
 */
export function whyNoTransport(usable) {
  const reasons = [];
  if (!usable.includes("webrtc")) {
    reasons.push(
      "This browser's WebRTC has no H.264. In Firefox, turn on the OpenH264 plug-in, or " +
        "media.webrtc.hw.h264.enabled in about:config.",
    );
  }
  if (!usable.includes("websocket")) reasons.push(whyNoWebsocket());
  return reasons.join(" ");
}

/** Why this browser cannot take video from the websocket, and the cure. */
export function whyNoWebsocket() {
  if (!isSecureContext) {
    return (
      "Over plain HTTP, browsers will not decode video from the websocket. Serve the page over " +
      "HTTPS (gazecast serve --tls-cert), or open it as localhost, as through an SSH tunnel."
    );
  }
  if (!("VideoDecoder" in window)) {
    return "This browser has no WebCodecs to decode video from the websocket. Use a current one.";
  }
  return "This browser has no H.264 decoder. On Linux, install FFmpeg's libavcodec.";
}

function playsWebRtc() {
  if (!window.RTCPeerConnection || !("requestVideoFrameCallback" in HTMLVideoElement.prototype)) {
    return false;
  }
  const codecs = RTCRtpReceiver.getCapabilities("video")?.codecs ?? [];
  return codecs.some((codec) => codec.mimeType.toLowerCase() === "video/h264");
}

async function hasDecoder() {
  if (!window.VideoDecoder) return false;
  const answer = await VideoDecoder.isConfigSupported({ codec: HIGH_PROFILE }).catch(() => null);
  return answer?.supported === true;
}
