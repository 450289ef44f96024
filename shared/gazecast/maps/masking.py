"""How well each macroblock of a picture hides coding errors from the corner of the eye.

Peripheral vision misses fine detail, but sees small errors of brightness over an area. It sees them
best where the picture is flat, and where it is dark, since a step of one level is a larger contrast
there. Flat blocks are also the cheapest to code well.
"""

import math

import av
import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast.video.picture import plane_array
from gazecast.vision.sensitivity import MACROBLOCK_PX

# Both terms rise by one QP for each doubling, and are 0 at these typical values.
_TYPICAL_VARIANCE = 100.0
_TYPICAL_LEVEL = 96.0
# The range of each. Beyond it more texture hides no more, and a screen shows no darker.
_VARIANCES = (3.0, 300.0)
_LEVELS = (24.0, 239.0)
_BLACK = 16
# Four rows of each macroblock tell as much as all sixteen.
_ROWS = 4
_ROW_STEP = MACROBLOCK_PX // _ROWS


def masking_qps(picture: av.VideoFrame) -> NDArray[np.float32]:
    """How much coarser each block of a yuv420p picture may be than a typical one, in QP.

    The values lie between -7 and 3, in the shape (rows, columns).
    """
    rows = math.ceil(picture.height / MACROBLOCK_PX)
    columns = math.ceil(picture.width / MACROBLOCK_PX)
    lines = np.minimum(np.arange(rows * _ROWS) * _ROW_STEP + _ROW_STEP // 2, picture.height - 1)
    ratios = np.empty((rows, columns), np.float32)
    _fill_ratios(plane_array(picture.planes[0])[lines], ratios)
    result = np.empty_like(ratios)
    _smooth(np.log2(ratios), result)
    return result


@kernel("void(uint8[:, ::1], float32[:, ::1])", nogil=True)
def _fill_ratios(lines: NDArray[np.uint8], ratios: NDArray[np.float32]) -> None:
    """Give each block its variance times its level, over that product for a typical block."""
    width = lines.shape[1]
    # Flat loops over whole rows vectorise. Loops over one block do not.
    sums = np.empty(ratios.shape[1] * MACROBLOCK_PX, np.int32)
    squares = np.empty_like(sums)
    for row in range(ratios.shape[0]):
        sums[:] = 0
        squares[:] = 0
        for line in range(row * _ROWS, (row + 1) * _ROWS):
            pixels = lines[line]
            for x in range(width):
                value = np.int32(pixels[x])
                sums[x] += value
                squares[x] += value * value
        sums[width:] = sums[width - 1]
        squares[width:] = squares[width - 1]
        for column in range(ratios.shape[1]):
            total = 0
            total_of_squares = 0
            for x in range(MACROBLOCK_PX):
                total += sums[np.uint64(column * MACROBLOCK_PX + x)]
                total_of_squares += squares[np.uint64(column * MACROBLOCK_PX + x)]
            mean = total / (_ROWS * MACROBLOCK_PX)
            variance = total_of_squares / (_ROWS * MACROBLOCK_PX) - mean * mean
            texture = min(max(variance, _VARIANCES[0]), _VARIANCES[1])
            level = min(max(mean - _BLACK, _LEVELS[0]), _LEVELS[1])
            ratios[row, column] = texture * level * (1 / (_TYPICAL_VARIANCE * _TYPICAL_LEVEL))


@kernel("void(float32[:, ::1], float32[:, ::1])", nogil=True)
def _smooth(values: NDArray[np.float32], result: NDArray[np.float32]) -> None:
    """Blend each block with its neighbours, because each change of QP costs bits."""
    rows, columns = values.shape
    line = np.empty(columns + 2, np.float32)
    for row in range(rows):
        above = values[max(row - 1, 0)]
        here = values[row]
        below = values[min(row + 1, rows - 1)]
        for column in range(columns):
            line[column + 1] = above[column] + 2 * here[column] + below[column]
        line[0] = line[1]
        line[-1] = line[-2]
        for column in range(columns):
            result[row, column] = (line[column] + 2 * line[column + 1] + line[column + 2]) / 16
