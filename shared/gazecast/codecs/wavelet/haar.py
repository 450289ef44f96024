"""Three levels of the reversible integer Haar transform (equations 2 and 3), block by block.

A block's 256 coefficients are in Z order. The first four are the LL band, which is the block at low
resolution. The rest run from coarse to fine, and the children of coefficient m are 4m to 4m + 3.
"""

import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel

SIDE = 16
"""Of a block, in pixels."""
LEVELS = 3
AREA = SIDE * SIDE
CELL = 2**LEVELS
"""The side of the pixels that one LL coefficient stands for."""

Plane = NDArray[np.uint8]
"""Contiguous, with sides that are multiples of `SIDE`."""
Blocks = NDArray[np.int64]
"""Shape (count, 2): row and column."""
Coefficients = NDArray[np.int16]
"""Shape (count, `AREA`)."""


def _even_bits(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """The number that bits 0, 2, 4 and 6 of each make."""
    result = np.zeros_like(numbers)
    for bit in range(4):
        result |= ((numbers >> (2 * bit)) & 1) << bit
    return result


# Z order interleaves the bits of a pixel's row and column.
_ROWS = _even_bits(np.arange(AREA) >> 1)
_COLUMNS = _even_bits(np.arange(AREA))


def low_band(plane: Plane) -> Plane:
    """The LL band of every block, without the cost of the other bands."""
    for _ in range(LEVELS):
        half = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.uint8)
        _halve(plane, half)
        plane = half
    return plane


@kernel("void(uint8[:, ::1], uint8[:, ::1])", nogil=True)
def _halve(plane: Plane, half: Plane) -> None:
    for y in range(half.shape[0]):
        upper = plane[2 * y]
        lower = plane[2 * y + 1]
        result = half[y]
        for x in range(result.size):
            top = (np.uint16(upper[2 * x]) + upper[2 * x + 1]) >> 1
            bottom = (np.uint16(lower[2 * x]) + lower[2 * x + 1]) >> 1
            result[x] = (top + bottom) >> 1


@kernel("void(uint8[:, ::1], int64[:, ::1], int16[:, ::1])", nogil=True)
def forward(plane: Plane, blocks: Blocks, result: Coefficients) -> None:
    """Transform `blocks` of `plane`, each into its row of `result`."""
    values = np.empty(AREA, np.int16)
    for index in range(len(blocks)):
        top = SIDE * blocks[index, 0]
        left = SIDE * blocks[index, 1]
        bands = result[index]
        for m in range(AREA):
            values[m] = plane[top + _ROWS[m], left + _COLUMNS[m]]
        for count in (64, 16, 4):
            for k in range(count):
                # A square of four: a and b above, c and d below.
                a = values[4 * k]
                b = values[4 * k + 1]
                c = values[4 * k + 2]
                d = values[4 * k + 3]
                upper = (a + b) >> 1
                lower = (c + d) >> 1
                values[k] = (upper + lower) >> 1
                bands[count + k] = (a - b + c - d) >> 1
                bands[2 * count + k] = upper - lower
                bands[3 * count + k] = (a - b) - (c - d)
        for m in range(4):
            bands[m] = values[m]


@kernel("void(int16[:, ::1], int64[:, ::1], uint8[:, ::1], uint8[:, ::1])", nogil=True)
def inverse(details: Coefficients, blocks: Blocks, lows: Plane, plane: Plane) -> None:
    """Rebuild `blocks` of `plane` from their rows of `details`, and their LL band in `lows`."""
    values = np.empty(AREA, np.int16)
    for index in range(len(blocks)):
        row = blocks[index, 0]
        column = blocks[index, 1]
        bands = details[index]
        for m in range(4):
            values[m] = lows[2 * row + m // 2, 2 * column + m % 2]
        for count in (4, 16, 64):
            for k in range(count - 1, -1, -1):
                across = bands[count + k]
                down = bands[2 * count + k]
                both = bands[3 * count + k]
                # The mean of each pair of the square, and the step from its left to its right.
                upper = values[k] + ((down + 1) >> 1)
                lower = values[k] - (down >> 1)
                upper_step = across + ((both + 1) >> 1)
                lower_step = across - (both >> 1)
                values[4 * k] = upper + ((upper_step + 1) >> 1)
                values[4 * k + 1] = upper - (upper_step >> 1)
                values[4 * k + 2] = lower + ((lower_step + 1) >> 1)
                values[4 * k + 3] = lower - (lower_step >> 1)
        for m in range(AREA):
            plane[SIDE * row + _ROWS[m], SIDE * column + _COLUMNS[m]] = min(max(values[m], 0), 255)
