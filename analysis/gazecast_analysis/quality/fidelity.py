"""Squared error and structural similarity (SSIM) of two pictures, in blocks of 8x8 pixels."""

import math

import numpy as np
from numpy.typing import NDArray

from gazecast.jit import kernel
from gazecast_analysis.quality.pictures import Luma

BLOCK_PX = 8
MAX_PSNR_DB = 100.0
"""What identical pictures get."""

# Wang, Bovik, Sheikh and Simoncelli (2004).
_WINDOW = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2)).astype(np.float32)
_WINDOW /= _WINDOW.sum()
_TAPS = len(_WINDOW)
_C1 = (0.01 * 255) ** 2
_C2 = (0.03 * 255) ** 2

Blocks = NDArray[np.float64]
"""A sum over the pixels of each block, shape (rows, columns)."""


def psnr_db(mean_squared_error: float) -> float:
    """The peak signal-to-noise ratio of 8-bit pixels with this error. Higher is better."""
    return min(10 * math.log10(255**2 / max(mean_squared_error, 1e-30)), MAX_PSNR_DB)


def squared_errors(reference: Luma, test: Luma) -> Blocks:
    """The squared difference of each pixel, summed in blocks."""
    sums = _empty_blocks(reference)
    _add_squared_errors(np.ascontiguousarray(reference), np.ascontiguousarray(test), sums)
    return sums


def similarities(reference: Luma, test: Luma) -> Blocks:
    """The SSIM of each pixel, with the picture mirrored at its edges, summed in blocks."""

    def prepared(luma: Luma) -> Luma:
        padded = np.pad(luma, _TAPS // 2, "symmetric")
        padded -= 128  # Centred values keep variances precise in 32 bits.
        return padded

    sums = _empty_blocks(reference)
    _add_similarities(prepared(reference), prepared(test), sums)
    return sums


def _empty_blocks(luma: Luma) -> Blocks:
    return np.zeros([math.ceil(side / BLOCK_PX) for side in luma.shape])


@kernel("void(float32[:, ::1], float32[:, ::1], float64[:, ::1])", nogil=True)
def _add_squared_errors(reference: Luma, test: Luma, sums: Blocks) -> None:
    height, width = reference.shape
    columns = np.empty(width, np.float32)
    for row in range(sums.shape[0]):
        columns[:] = 0
        for y in range(row * BLOCK_PX, min((row + 1) * BLOCK_PX, height)):
            one = reference[y]
            other = test[y]
            for x in range(width):
                columns[x] += (one[x] - other[x]) * (one[x] - other[x])
        for x in range(width):
            sums[row, x // BLOCK_PX] += columns[x]


@kernel("void(float32[:, ::1], float32[:, ::1], float64[:, ::1])", nogil=True)
def _add_similarities(one: Luma, other: Luma, sums: Blocks) -> None:
    # Loops along a row vectorise only with unsigned indices, a fixed number of taps, and
    # `np.divide`, which does not check for zero.
    padded_width = one.shape[1]
    height = one.shape[0] - _TAPS + 1
    width = padded_width - _TAPS + 1
    # The local means of a, b, a * a + b * b and a * b: down the columns, then across.
    down = np.empty((4, padded_width), np.float32)
    means = np.empty((4, width), np.float32)
    columns = np.zeros(width)
    for y in range(height):
        rows_a = one[y : y + _TAPS]
        rows_b = other[y : y + _TAPS]
        for x in range(padded_width):
            of_a = np.float32(0)
            of_b = np.float32(0)
            of_squares = np.float32(0)
            of_products = np.float32(0)
            for k in range(_TAPS):
                a = rows_a[k, x]
                b = rows_b[k, x]
                of_a += _WINDOW[k] * a
                of_b += _WINDOW[k] * b
                of_squares += _WINDOW[k] * (a * a + b * b)
                of_products += _WINDOW[k] * (a * b)
            down[0, x] = of_a
            down[1, x] = of_b
            down[2, x] = of_squares
            down[3, x] = of_products
        for which in range(4):
            line = down[which]
            mean = means[which]
            for x in range(width):
                total = np.float32(0)
                for k in range(_TAPS):
                    total += _WINDOW[k] * line[np.uint64(x + k)]
                mean[x] = total
        for x in range(width):
            m = np.float64(means[0, x])
            n = np.float64(means[1, x])
            covariance = 2 * (means[3, x] - m * n) + _C2
            variances = means[2, x] - m * m - n * n + _C2
            m += 128
            n += 128
            columns[x] += np.divide(
                covariance * (2 * m * n + _C1), variances * (m * m + n * n + _C1)
            )
        if (y + 1) % BLOCK_PX == 0 or y + 1 == height:
            for x in range(width):
                sums[y // BLOCK_PX, x // BLOCK_PX] += columns[x]
            columns[:] = 0
