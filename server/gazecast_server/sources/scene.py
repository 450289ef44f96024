"""The demo's source: a flight over generated islands, with fine detail that never holds still."""

import itertools
import math
from collections.abc import Generator

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast.video.picture import BT709, Colour, Frame, VideoFormat, plane_array

_TILE = 1024
_SEA_LEVEL = -0.15
# Height, then red, green and blue.
_PALETTE = np.array(
    [
        (-3.0, 16, 52, 98),
        (-0.9, 24, 92, 140),
        (_SEA_LEVEL - 0.02, 84, 176, 186),
        (_SEA_LEVEL, 222, 208, 160),
        (0.05, 116, 158, 84),
        (0.8, 62, 116, 70),
        (1.4, 140, 126, 100),
        (2.0, 176, 170, 164),
        (2.4, 240, 242, 246),
    ]
)
_RGB_TO_YUV = np.array(
    [(0.1826, 0.6142, 0.0620), (-0.1006, -0.3386, 0.4392), (0.4392, -0.3989, -0.0403)]
)
_BALLOON_YUV = ((130, 90, 200), (190, 50, 150), (120, 180, 180))


class Scene:
    """Turning and zooming defeat motion compensation, so detail costs bits in every frame."""

    soundtrack = None

    def __init__(self, width: int = 1280, height: int = 720, fps: float = 30.0) -> None:
        self.format = VideoFormat(width, height, fps, Colour(BT709, BT709, BT709))
        self._land = _paint_land(np.random.default_rng(7))
        self._draw(0.0)  # Compiles the kernel before anyone is watching.

    def frames(self) -> Generator[Frame]:
        """Draw from the start, without end."""
        period_s = 1 / self.format.fps
        for index in itertools.count():
            yield Frame(self._draw(index * period_s), index * period_s, period_s)

    def _draw(self, time_s: float) -> av.VideoFrame:
        picture = av.VideoFrame(self.format.width, self.format.height, "yuv420p")
        angle = 0.3 + 0.09 * time_s
        span = 1150 + 100 * math.sin(0.35 * time_s)
        for index, plane in enumerate(picture.planes):
            pixels = plane_array(plane)
            step = span / plane.width
            du = step * math.cos(angle)
            dv = step * math.sin(angle)
            u = (22 * time_s - du * plane.width / 2 + dv * plane.height / 2) % _TILE
            v = (9 * time_s - dv * plane.width / 2 - du * plane.height / 2) % _TILE
            rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, -1)
            _warp(self._land[index], u, v, du, dv, rows)
            for number, colour in enumerate(_BALLOON_YUV):
                _draw_balloon(pixels, number, colour[index], 235 if index == 0 else 128, time_s)
        return picture


def _paint_land(random: np.random.Generator) -> NDArray[np.uint8]:
    """Y, U and V of a tile that repeats seamlessly, shape (3, side, side)."""
    frequency = np.hypot(np.fft.fftfreq(_TILE)[:, None], np.fft.rfftfreq(_TILE)) * _TILE

    def noise(gain: NDArray[np.float64]) -> NDArray[np.float64]:
        field = np.fft.irfft2(gain * np.exp(2j * np.pi * random.random(gain.shape)))
        return np.asarray((field - field.mean()) / field.std())

    height = noise((frequency + 2.5) ** -2.5)
    grain = noise(np.exp(-(((frequency - 170) / 50) ** 2)))
    slope = np.roll(height, (-1, -1), (0, 1)) - height
    contours = np.exp(-((np.sin(height * np.pi * 5) / 0.3) ** 2))
    light = np.where(
        height > _SEA_LEVEL,
        1 + 3.5 * slope - 0.16 * contours - 0.09 * np.tanh(2 * grain),
        1 + 0.22 * contours + 0.2 * np.exp(-4 * grain**2),
    )
    rgb = np.stack([np.interp(height, _PALETTE[:, 0], level) for level in _PALETTE.T[1:]])
    yuv = np.einsum("ij,jkl->ikl", _RGB_TO_YUV, np.clip(rgb * light, 0, 255))
    return np.ascontiguousarray(yuv + np.array((16.5, 128.5, 128.5))[:, None, None], np.uint8)


@kernel("void(uint8[:, ::1], float64, float64, float64, float64, uint8[:, ::1])", nogil=True)
def _warp(
    tile: NDArray[np.uint8], u: float, v: float, du: float, dv: float, out: NDArray[np.uint8]
) -> None:
    """Sample the tile bilinearly, from (u, v), stepping by (du, dv) along a row."""
    mask = _TILE - 1
    step_u = int(du * 65536)
    step_v = int(dv * 65536)
    for row in range(out.shape[0]):
        at_u = int((u - row * dv) * 65536)
        at_v = int((v + row * du) * 65536)
        for column in range(out.shape[1]):
            x0 = (at_u >> 16) & mask
            y0 = (at_v >> 16) & mask
            x1 = (x0 + 1) & mask
            y1 = (y0 + 1) & mask
            fx = (at_u >> 8) & 255
            fy = (at_v >> 8) & 255
            top = tile[y0, x0] * (256 - fx) + tile[y0, x1] * fx
            bottom = tile[y1, x0] * (256 - fx) + tile[y1, x1] * fx
            out[row, column] = (top * (256 - fy) + bottom * fy) >> 16
            at_u += step_u
            at_v += step_v


def _draw_balloon(
    pixels: NDArray[np.uint8], number: int, colour: int, white: int, time_s: float
) -> None:
    """A striped balloon seen from above, for the eye to follow."""
    height, width = pixels.shape
    radius = min(height, width) * 0.04
    cx = width * (0.5 + 0.38 * math.sin((0.23 + 0.06 * number) * time_s + 2.1 * number + 0.5))
    cy = height * (0.5 + 0.36 * math.sin((0.37 - 0.08 * number) * time_s + 4.0 * number + 1))
    top = int(cy - radius)
    left = int(cx - radius)
    patch = pixels[top : int(cy + radius) + 2, left : int(cx + radius) + 2]
    dy, dx = np.indices(patch.shape) + np.array((top - cy, left - cx))[:, None, None]
    distance = np.hypot(dx, dy)
    stripes = np.clip(0.5 + np.sin(8 * np.arctan2(dy, dx) + 3 * time_s) * distance / 8, 0, 1)
    cover = np.clip(radius - distance, 0, 1)
    patch[:] = patch * (1 - cover) + (colour + (white - colour) * stripes) * cover
