"""Squared error and SSIM in blocks of 8x8 pixels, and their means by distance from gaze."""

import math

import numpy as np
from numpy.typing import NDArray

from gazecast.geometry import Screen
from gazecast.jit import kernel
from gazecast.vision.sensitivity import FALL_PER_DEG
from gazecast_analysis.looks import Points
from gazecast_analysis.quality.pictures import Luma

BLOCK_PX = 8
EDGES_DEG = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 90.0)
"""Of the rings of eccentricity. The first ring is the gaze point."""
MAX_PSNR_DB = 100.0
"""What identical pictures get."""

# Wang, Bovik, Sheikh and Simoncelli (2004).
_WINDOW = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2)).astype(np.float32)
_WINDOW /= _WINDOW.sum()
_C1, _C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2

Blocks = NDArray[np.float64]


def psnr_db(mean_squared_error: float) -> float:
    return min(10 * math.log10(255**2 / max(mean_squared_error, 1e-30)), MAX_PSNR_DB)


def block_sums(values: Luma) -> Blocks:
    sums = np.zeros([math.ceil(side / BLOCK_PX) for side in values.shape])
    _add_blocks(np.ascontiguousarray(values), sums)
    return sums


@kernel("void(float32[:, ::1], float64[:, ::1])")
def _add_blocks(values: Luma, sums: Blocks) -> None:
    columns = np.empty(values.shape[1], np.float32)
    for row in range(sums.shape[0]):
        columns[:] = 0
        for line in values[row * BLOCK_PX : (row + 1) * BLOCK_PX]:
            for x in range(columns.size):
                columns[x] += line[x]
        for x in range(columns.size):
            sums[row, x // BLOCK_PX] += columns[x]


def squared_errors(reference: Luma, test: Luma) -> Blocks:
    difference = reference - test
    return block_sums(np.square(difference, out=difference))


def similarities(reference: Luma, test: Luma) -> Blocks:
    """The SSIM of each pixel, with the picture mirrored at its edges, summed in blocks."""
    result = np.empty(reference.shape, np.float32)
    # Centred values keep variances precise in 32 bits.
    padded = (np.pad(luma - 128, len(_WINDOW) // 2, "symmetric") for luma in (reference, test))
    _similarity(next(padded), next(padded), _WINDOW, result)
    return block_sums(result)


@kernel("void(float32[:, ::1], float32[:, ::1], float32[::1], float32[:, ::1])")
def _similarity(one: Luma, other: Luma, window: Luma, result: Luma) -> None:
    # The local means of a, b, a * a + b * b and a * b: down the columns, then across.
    down, means = (
        np.empty((4, one.shape[1]), np.float32),
        np.empty((4, result.shape[1]), np.float32),
    )
    of_a, of_b, of_squares, of_products = down[0], down[1], down[2], down[3]
    for y in range(result.shape[0]):
        down[:], means[:] = 0, 0
        for k, weight in enumerate(window):
            a, b = one[y + k], other[y + k]
            for x in range(a.size):
                of_a[x] += weight * a[x]
                of_squares[x] += weight * (a[x] * a[x] + b[x] * b[x])
            for x in range(a.size):
                of_b[x] += weight * b[x]
                of_products[x] += weight * (a[x] * b[x])
        for which in range(4):
            mean = means[which]
            for k, weight in enumerate(window):
                shifted = down[which, k:]
                for x in range(mean.size):
                    mean[x] += weight * shifted[x]
        for x in range(result.shape[1]):
            m, n = np.float64(means[0, x]), np.float64(means[1, x])
            structure = (2 * (means[3, x] - m * n) + _C2) / (means[2, x] - m * m - n * n + _C2)
            m, n = m + 128, n + 128
            result[y, x] = structure * (2 * m * n + _C1) / (m * m + n * n + _C1)


class Pool:
    """Averages maps of block sums over looks. Each look counts the same."""

    def __init__(self, width: int, height: int, maps: int) -> None:
        self._areas = block_sums(np.ones((height, width), np.float32))
        self._x, self._y = (
            (starts + np.minimum(starts + BLOCK_PX, side)) / 2 / side
            for side in (width, height)
            for starts in [np.arange(0, side, BLOCK_PX)]
        )
        self._tangents = np.tan(np.radians(EDGES_DEG[1:-1]))
        # Each ring, then the weighted frame.
        self.totals = np.zeros((len(EDGES_DEG), maps))
        self.looks = np.zeros(len(EDGES_DEG))

    def add(self, maps: NDArray[np.float64], points: Points, screen: Screen) -> Blocks | None:
        """`maps` has shape (maps, rows, columns). Returns their means at these points, if any."""
        before = self.totals[0].copy(), self.looks[0]
        width, height = (size / screen.distance_mm for size in screen.size_mm)
        sums, areas = maps.reshape(len(maps), -1), self._areas.ravel()
        for x, y in points[np.isfinite(points[:, 0])]:
            away = np.sqrt(((self._x - x) * width) ** 2 + ((self._y[:, None] - y) * height) ** 2)
            rings = self._tangents.searchsorted(away.ravel())
            rings[away.argmin()] = 0  # A block may be larger than the first ring.
            weights = np.zeros((len(EDGES_DEG), away.size))
            weights[rings, np.arange(away.size)] = 1
            weights[-1] = (1 + FALL_PER_DEG * np.degrees(np.arctan(away.ravel()))) ** -2
            covered = weights @ areas
            self.totals += weights @ sums.T / np.maximum(covered, 1e-9)[:, None]
            self.looks += covered > 0
        count = self.looks[0] - before[1]
        return (self.totals[0] - before[0]) / count if count else None

    def means(self) -> NDArray[np.float64]:
        """Shape (rings + 1, maps). NaN for a ring that never fell on the picture."""
        return self.totals / np.where(self.looks, self.looks, np.nan)[:, None]
