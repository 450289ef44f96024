"""Readies the small copy for being enlarged again, and says where bits would be wasted on it."""

import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast.vision.sensitivity import MACROBLOCK_PX

# In 32nds, how much of each neighbour is taken away along each axis.
_SHARPENING = 5
# The mean step between two pixels of a block, beyond which it counts as busy.
_BUSY_STEP = 7.0
_QP_PER_DOUBLING = 4.0
_MAX_BUSY_QP = 8
# Four rows of each macroblock tell as much as all sixteen.
_ROW_STEP = 4


def sharpened(luma: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """With the contrast restored that averaging, and then a viewer's bilinear enlarging, take away.

    Blur in the corner of the eye is noticed first as lost contrast (Patney et al. 2016).
    """
    result = np.empty(luma.shape, np.uint8)
    _sharpen(np.ascontiguousarray(luma), result)
    return result


def busy_qps(luma: NDArray[np.uint8]) -> NDArray[np.int16]:
    """How much coarser each macroblock of a frame's luma may be, for being full of fine detail.

    Reducing has lost most of such detail already. What is left of it changes with every movement
    of less than a pixel, and would take most of the frame's bits to follow.
    """
    steps = np.empty((luma.shape[0] // MACROBLOCK_PX, luma.shape[1] // MACROBLOCK_PX), np.float32)
    _mean_steps(np.ascontiguousarray(luma[_ROW_STEP // 2 :: _ROW_STEP]), steps)
    rise = _QP_PER_DOUBLING * np.log2(np.maximum(steps / _BUSY_STEP, 1))
    return np.minimum(np.rint(rise), _MAX_BUSY_QP).astype(np.int16)


def compile_kernels() -> None:
    """Have both functions ready."""
    busy_qps(sharpened(np.zeros((MACROBLOCK_PX, MACROBLOCK_PX), np.uint8)))


@kernel("void(Array(uint8, 2, 'C', readonly=True), uint8[:, ::1])", nogil=True)
def _sharpen(luma: NDArray[np.uint8], result: NDArray[np.uint8]) -> None:
    height, width = luma.shape
    own = 32 + 2 * _SHARPENING
    line = np.empty(width + 2, np.int32)
    for row in range(height):
        above = luma[max(row - 1, 0)]
        here = luma[row]
        below = luma[min(row + 1, height - 1)]
        for x in range(width):
            line[x + 1] = own * here[x] - _SHARPENING * (np.int32(above[x]) + np.int32(below[x]))
        line[0] = line[1]
        line[-1] = line[-2]
        target = result[row]
        for x in range(width):
            value = np.int32(own * line[x + 1] - _SHARPENING * (line[x] + line[x + 2]) + 512) >> 10
            target[x] = min(max(np.int32(value), np.int32(0)), np.int32(255))


@kernel("void(Array(uint8, 2, 'C', readonly=True), float32[:, ::1])", nogil=True)
def _mean_steps(lines: NDArray[np.uint8], steps: NDArray[np.float32]) -> None:
    per_block = MACROBLOCK_PX // _ROW_STEP
    # Flat loops over whole rows vectorise. Loops over one block do not.
    sums = np.empty(lines.shape[1], np.uint16)
    for row in range(steps.shape[0]):
        sums[:] = 0
        for line in range(row * per_block, (row + 1) * per_block):
            pixels = lines[line]
            for x in range(pixels.size - 1):
                sums[x] += max(pixels[x], pixels[x + 1]) - min(pixels[x], pixels[x + 1])
        for column in range(steps.shape[1]):
            total = 0
            for x in range(MACROBLOCK_PX):
                total += sums[np.uint64(column * MACROBLOCK_PX + x)]
            steps[row, column] = total / (per_block * MACROBLOCK_PX)
