"""Puts a frame's layers together on the CPU. The viewers do the same on a graphics card."""

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.codecs.layers.layout import Layer, Layout
from gazecast.jit import kernel

# Weights are in parts of this.
_ONE = 256


def compose(frame: av.VideoFrame, layout: Layout, width: int, height: int) -> av.VideoFrame:
    """The picture that a decoded frame stands for, in yuv420p of this size."""
    picture = av.VideoFrame(width, height, "yuv420p")
    picture.colorspace = frame.colorspace
    picture.color_primaries = frame.color_primaries
    picture.color_trc = frame.color_trc
    picture.color_range = frame.color_range
    for index, (source, target) in enumerate(zip(frame.planes, picture.planes, strict=True)):
        subsampling = 2 if index else 1
        source_rows = np.frombuffer(memoryview(source), np.uint8).reshape(source.height, -1)
        target_rows = np.frombuffer(memoryview(target), np.uint8).reshape(target.height, -1)
        for number, layer in enumerate(layout.layers):
            fade_px = layer.fade_px if number else 0.0
            across = _taps(layer, 0, target.width, layout.width / width, subsampling, fade_px)
            down = _taps(layer, 1, target.height, layout.height / height, subsampling, fade_px)
            if across.size and down.size:
                _paint(source_rows, across, down, target_rows)
    return picture


def compile_kernel() -> None:
    """Have `compose` ready. The first time after installing, that takes a second or two."""
    taps = np.zeros((4, 1), np.int32)
    _paint(np.zeros((2, 2), np.uint8), taps, taps, np.zeros((1, 1), np.uint8))


def fade(inside: NDArray[np.float64]) -> NDArray[np.float64]:
    """A layer's opacity, from how far inside its edge a point is, as a share of its fade."""
    share = np.clip(inside, 0, 1)
    return share * share * (3 - 2 * share)


def _taps(
    layer: Layer, axis: int, count: int, scale: float, subsampling: int, fade_px: float
) -> NDArray[np.int32]:
    """Along one axis, for each of the target's samples that the layer covers, four rows: its own
    index, the first of the two samples that it lies between, the second's weight, and the opacity.
    """
    slot_start = layer.slot[axis] // subsampling
    slot_length = layer.slot.size[axis] // subsampling
    area_length = layer.area.size[axis]
    inside = (np.arange(count) + 0.5) * subsampling * scale - layer.area[axis]
    if fade_px:
        (covered,) = np.nonzero((inside > 0) & (inside < area_length))
        inside = inside[covered]
        opacity = fade(np.minimum(inside, area_length - inside) / fade_px)
    else:
        covered = np.arange(count)
        inside = np.minimum(inside, area_length - 0.01)
        opacity = np.ones(count)
    in_slot = inside * slot_length / area_length + layer.shift[axis] // subsampling
    position = np.rint((in_slot % slot_length - 0.5) * _ONE)  # The gutter continues the slot.
    first, weight = np.divmod(position, _ONE)
    return np.array([covered, slot_start + first, weight, np.rint(opacity * _ONE)], np.int32)


@kernel(
    "void(Array(uint8, 2, 'C', readonly=True), int32[:, ::1], int32[:, ::1], uint8[:, ::1])",
    nogil=True,
)
def _paint(
    source: NDArray[np.uint8],
    across: NDArray[np.int32],
    down: NDArray[np.int32],
    target: NDArray[np.uint8],
) -> None:
    """Bilinear. Each of the source's rows is stretched once, and the rest vectorises."""
    count = across.shape[1]
    firsts = across[1]
    weights = across[2]
    opacities = across[3]
    opaque_across = opacities.min() == _ONE
    stretched = np.empty((2, count), np.int32)
    held = np.full(2, -1)
    for step in range(down.shape[1]):
        first = down[1, step]
        for row in range(first, first + 2):
            if held[row % 2] != row:
                held[row % 2] = row
                line = source[row]
                wide = stretched[row % 2]
                for x in range(count):
                    left = np.int32(line[np.uint32(firsts[x])])
                    right = np.int32(line[np.uint32(firsts[x] + 1)])
                    wide[x] = left * _ONE + (right - left) * weights[x]
        upper = stretched[first % 2]
        lower = stretched[(first + 1) % 2]
        weight = down[2, step]
        opacity = down[3, step]
        pixels = target[down[0, step], across[0, 0] : across[0, 0] + count]
        if opaque_across and opacity == _ONE:
            for x in range(count):
                mixed = np.int32(upper[x] * _ONE + np.int32(lower[x] - upper[x]) * weight)
                pixels[x] = np.int32(mixed + 32768) >> 16
        else:
            for x in range(count):
                mixed = np.int32(upper[x] * _ONE + np.int32(lower[x] - upper[x]) * weight)
                gain = (np.int32(mixed + 32768) >> 16) - np.int32(pixels[x])
                pixels[x] += np.int32(gain * opacities[x] * opacity + 32768) >> 16
