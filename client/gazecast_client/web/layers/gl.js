// Composes layers with WebGL.

import { STRIP_HEIGHT, STRIP_WIDTH } from "./strip.js";

/** @import { Layout } from "./strip.js" */

const VERTEX = `#version 300 es
uniform vec2 picture;
uniform vec4 area;
out vec2 inside; // From the area's top left corner, in the picture's pixels.
void main() {
  inside = vec2(gl_VertexID & 1, gl_VertexID >> 1) * area.zw;
  vec2 place = (area.xy + inside) / picture;
  gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
}`;

const FRAGMENT = `#version 300 es
precision highp float;
uniform sampler2D frame;
uniform vec4 area;
uniform vec4 slot;
uniform vec2 shift;
uniform float fade;
in vec2 inside;
out vec4 colour;
void main() {
  vec2 at = slot.xy + mod(inside * slot.zw / area.zw + shift, slot.zw);
  vec2 opacity = fade > 0.0 ? smoothstep(0.0, fade, min(inside, area.zw - inside)) : vec2(1.0);
  vec3 rgb = textureLod(frame, at / vec2(textureSize(frame, 0)), 0.0).rgb;
  colour = vec4(rgb, opacity.x * opacity.y);
}`;

/** Holds each frame in one texture, from which both the strip and the layers are read. */
export class GlComposer {
  canvas;
  #gl;
  #program;
  #texture;
  #reader;
  #strip = new Uint8Array(4 * STRIP_WIDTH * STRIP_HEIGHT);

  /** Nothing if there is no graphics card: WebGL in software is slower than a plain canvas. */
  static create() {
    const canvas = document.createElement("canvas");
    const gl = canvas.getContext("webgl2", {
      alpha: false,
      antialias: false,
      depth: false,
      failIfMajorPerformanceCaveat: true,
    });
    const program = gl && link(gl);
    return gl && program ? new GlComposer(canvas, gl, program) : undefined;
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {WebGL2RenderingContext} gl
   * @param {WebGLProgram} program
   */
  constructor(canvas, gl, program) {
    this.canvas = canvas;
    this.#gl = gl;
    this.#program = program;
    this.#texture = gl.createTexture();
    this.#reader = gl.createFramebuffer();
    gl.useProgram(program);
    gl.bindTexture(gl.TEXTURE_2D, this.#texture);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
  }

  /** Whether the browser has taken the graphics card away, as it may when a driver resets. */
  get lost() {
    return this.#gl.isContextLost();
  }

  /**
   * Copies a frame, and returns the pixels of its strip.
   * @param {HTMLVideoElement | VideoFrame} image
   */
  take(image) {
    const gl = this.#gl;
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#reader);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, this.#texture, 0);
    this.#strip.fill(0);
    gl.readPixels(0, 0, STRIP_WIDTH, STRIP_HEIGHT, gl.RGBA, gl.UNSIGNED_BYTE, this.#strip);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    return this.#strip;
  }

  /** @param {Layout} layout That of the frame last taken. */
  compose(layout) {
    const gl = this.#gl;
    /** @param {string} name */
    const uniform = (name) => gl.getUniformLocation(this.#program, name);
    gl.viewport(0, 0, this.canvas.width, this.canvas.height);
    gl.uniform2f(uniform("picture"), layout.width, layout.height);
    for (const layer of layout.layers) {
      gl.uniform4fv(uniform("area"), layer.area);
      gl.uniform4fv(uniform("slot"), layer.slot);
      gl.uniform2fv(uniform("shift"), layer.shift);
      gl.uniform1f(uniform("fade"), layer.fade);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
  }

  /** The last picture stays on the canvas. */
  close() {
    this.#gl.deleteFramebuffer(this.#reader);
    this.#gl.deleteTexture(this.#texture);
    this.#gl.deleteProgram(this.#program);
  }
}

/** @param {WebGL2RenderingContext} gl */
function link(gl) {
  const program = gl.createProgram();
  /** @type {[number, string][]} */
  const stages = [
    [gl.VERTEX_SHADER, VERTEX],
    [gl.FRAGMENT_SHADER, FRAGMENT],
  ];
  for (const [kind, source] of stages) {
    const shader = gl.createShader(kind);
    if (!shader) return undefined;
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  return gl.getProgramParameter(program, gl.LINK_STATUS) ? program : undefined;
}
