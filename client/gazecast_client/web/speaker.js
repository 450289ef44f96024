// Plays the stream's sound, from either transport.

import { append } from "./dom.js";

const RATE_HZ = 48_000;
const CHANNELS = 2;
// Playing starts, and starts again after running dry, with this many samples in hand.
const CUSHION = 0.06 * RATE_HZ;
// More than this is only delay, as after a burst or with a slower clock.
const MAX_AHEAD = 0.2 * RATE_HZ;

/** Sound is kept apart from the video element, so that no picture is held back for it. */
export class Speaker {
  #audio;
  #muted = false;
  #refused = false;
  /** @type {AudioContext | undefined} For sound from the websocket. */
  #context;
  /** @type {AudioDecoder | undefined} */
  #decoder;
  /** The sample of the context's clock at which the next packet starts. */
  #next = 0;

  /** @param {Node} parent */
  constructor(parent) {
    this.#audio = append(parent, "audio");
  }

  /** False while muted, and while the browser waits for the viewer to press something. */
  get audible() {
    return !this.#muted && !this.#refused && this.#context?.state !== "suspended";
  }

  /** @param {boolean} muted */
  set muted(muted) {
    this.#muted = muted;
    this.#audio.muted = muted;
    this.resume();
  }

  /** Tries to play. A browser may refuse until the viewer has pressed something. */
  resume() {
    this.#context?.resume();
    if (!this.#audio.srcObject) return;
    this.#refused = false;
    this.#audio.play().catch((error) => {
      this.#refused = error.name === "NotAllowedError";
    });
  }

  /** @param {MediaStreamTrack} track From WebRTC. */
  playTrack(track) {
    this.#audio.srcObject = new MediaStream([track]);
    this.resume();
  }

  /** @param {Uint8Array} data A packet of Opus from the websocket. */
  playPacket(data) {
    if (this.#muted || !window.AudioDecoder) return;
    this.#context ??= new AudioContext({ sampleRate: RATE_HZ });
    if (this.#context.state !== "running") return;
    if (this.#decoder?.state !== "configured") {
      // An error closes the decoder, and the next packet gets a new one.
      this.#decoder = new AudioDecoder({ output: (sound) => this.#schedule(sound), error() {} });
      this.#decoder.configure({ codec: "opus", sampleRate: RATE_HZ, numberOfChannels: CHANNELS });
    }
    this.#decoder.decode(new EncodedAudioChunk({ type: "key", timestamp: 0, data }));
  }

  /** Falls silent, and lets go of the sound card. */
  close() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
    this.#context?.close();
    this.#context = undefined;
    this.#next = 0;
    this.#audio.srcObject = null;
  }

  /** @param {AudioData} sound */
  #schedule(sound) {
    const context = /** @type {AudioContext} */ (this.#context);
    const buffer = context.createBuffer(CHANNELS, sound.numberOfFrames, RATE_HZ);
    for (let planeIndex = 0; planeIndex < CHANNELS; planeIndex++) {
      sound.copyTo(buffer.getChannelData(planeIndex), { planeIndex, format: "f32-planar" });
    }
    sound.close();
    const present = Math.ceil(context.currentTime * RATE_HZ);
    if (this.#next <= present) this.#next = present + CUSHION;
    if (this.#muted || this.#next > present + MAX_AHEAD) return;
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(this.#next / RATE_HZ);
    this.#next += buffer.length;
  }
}
