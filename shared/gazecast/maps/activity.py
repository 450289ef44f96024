"""How often each macroblock of the source changes."""

import math

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast.video.picture import VideoFormat
from gazecast.vision.sensitivity import MACROBLOCK_PX

_TIME_CONSTANT_S = 1.0
# Two rows of each macroblock are compared. What they miss is too small to cost many bits.
_ROW_STEP = MACROBLOCK_PX // 2
_CHANGED_ABOVE = 3


class Activity:
    """A running estimate for each macroblock, in `changes_per_s`."""

    def __init__(self, video: VideoFormat) -> None:
        rows, columns = (math.ceil(side / MACROBLOCK_PX) for side in (video.height, video.width))
        self.changes_per_s = np.full((rows, columns), video.fps, np.float32)
        """Shape (rows, columns). Until a second picture comes, everything is taken to move."""
        self._fps = video.fps
        self._pictures = 0
        self._lines = np.minimum(np.arange(2 * rows) * _ROW_STEP + _ROW_STEP // 2, video.height - 1)
        self._before = np.zeros((2 * rows, video.width), np.uint8)

    def add(self, picture: av.VideoFrame) -> None:
        """Compare the next picture with the one before."""
        luma = picture.planes[0]
        memory = np.frombuffer(memoryview(luma), np.uint8).reshape(luma.height, -1)
        lines = self._lines if luma.line_size > 0 else luma.height - 1 - self._lines
        weight = 0.0
        if self._pictures:
            weight = max(1 / self._pictures, 1 - math.exp(-1 / (self._fps * _TIME_CONSTANT_S)))
        _follow(memory, lines, self._before, self._fps, weight, self.changes_per_s)
        self._pictures += 1


@kernel("void(uint8[:, ::1], int64[::1], uint8[:, ::1], float32, float32, float32[:, ::1])")
def _follow(
    luma: NDArray[np.uint8],
    lines: NDArray[np.int64],
    before: NDArray[np.uint8],
    fps: float,
    weight: float,
    rates: NDArray[np.float32],
) -> None:
    """Compare `lines` of `luma` with `before`, and leave them there for the next call."""
    # Flat loops over whole rows vectorise. Loops over one block do not.
    gaps = np.empty(rates.shape[1] * MACROBLOCK_PX, np.uint16)
    for row in range(rates.shape[0]):
        gaps[:] = 0
        for line in (2 * row, 2 * row + 1):
            new = luma[lines[line]]
            old = before[line]
            for x in range(old.size):
                gaps[x] += max(new[x], old[x]) - min(new[x], old[x])
                old[x] = new[x]
        for column in range(rates.shape[1]):
            total = 0
            for x in range(MACROBLOCK_PX):
                total += gaps[np.uint64(column * MACROBLOCK_PX + x)]
            rate = (
                rates[row, column] + ((total > _CHANGED_ABOVE) * fps - rates[row, column]) * weight
            )
            rates[row, column] = max(rate, 1e-6)  # Denormal numbers are slow.
