"""The gazing area and the spectral difference Qm (Miyata, Saito, Tsumura, Haneishi and Miyake)."""

import functools
import itertools

import numpy as np
from numpy.typing import NDArray

from gazecast.geometry import Screen
from gazecast.jit import kernel
from gazecast_analysis.looks import Points
from gazecast_analysis.quality.pictures import Luma

SIDE = 16
"""Sub-regions across, and down."""
THRESHOLD = 20
"""A sub-region is in the gazing area if its scaled count of looks is above this."""
MIN_SIDE_PX = 2 * SIDE

Grid = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Spectra = NDArray[np.complex64]
"""Shape (frequencies down, sub-regions, frequencies across)."""


def count_looks(points: Points) -> Grid:
    """How many of `points` lie in each sub-region."""
    seen = points[np.isfinite(points[:, 0])]
    columns, rows = np.minimum(seen * SIDE, SIDE - 1).astype(np.intp).T
    counts = np.zeros((SIDE, SIDE))
    np.add.at(counts, (rows, columns), 1)
    return counts


def scaled(counts: Grid) -> Grid:
    """The fewest become 0 and the most 255. If all are equal, all are 255."""
    spread = np.ptp(counts)
    return 255 * (counts - counts.min()) / spread if spread else np.full_like(counts, 255)


def contrast_sensitivity(cpd: Grid, luminance: float) -> Grid:
    """Barten's function of cycles per degree, which equation 2 misprints. Luminance is in cd/m²."""
    a = 440 * (1 + 0.7 / luminance) ** -0.2
    b = 0.3 * (1 + 100 / luminance) ** 0.15
    return np.asarray(a * cpd * np.sqrt(np.exp(-2 * b * cpd) + 0.06 * np.exp(-b * cpd)))


def spectral_differences(reference: Luma, test: Luma, screen: Screen, luminance: float) -> Grid:
    """Equation 1 for each sub-region, over all frequencies up to the picture's Nyquist limit.

    k is 1 over the peak of the CSF, and a spectrum sums to the mean square of its pixels. So a
    grating of amplitude A, added at the most visible frequency, gives A² / 2.
    """
    height, width = reference.shape
    degree_x, degree_y = screen.fractions(1)
    degree_px = (height * degree_y, width * degree_x)
    result = np.empty((SIDE, SIDE))
    # A row of sub-regions at a time is few calls, and still fits in the processor's cache.
    for row, (top, bottom) in enumerate(itertools.pairwise(_edges(height).tolist())):
        for columns, xs in _equal_spans(width):
            result[row, columns] = _weighted_differences(
                _spectra(reference[top:bottom], xs),
                _spectra(test[top:bottom], xs),
                _weights((bottom - top, xs.shape[1]), degree_px, luminance),
            )
    return result


def _edges(side_px: int) -> _Indices:
    return np.linspace(0, side_px, SIDE + 1).round().astype(np.intp)


@functools.lru_cache(maxsize=16)
def _equal_spans(side_px: int) -> list[tuple[_Indices, _Indices]]:
    """The sub-regions along one side, grouped by length, since a group is transformed at once.

    Each group is their numbers, and their pixels' positions in the shape (sub-regions, length).
    """
    edges = _edges(side_px)
    lengths = np.diff(edges)
    groups = []
    for length in np.unique(lengths):
        numbers = np.flatnonzero(lengths == length)
        groups.append((numbers, edges[numbers, None] + np.arange(length)))
    return groups


def _spectra(strip: Luma, xs: _Indices) -> _Spectra:
    from scipy.fft import rfft2

    regions = strip.take(xs, axis=1).astype(np.float32, copy=False)
    return np.ascontiguousarray(rfft2(regions, axes=(0, 2), norm="forward"))


@kernel("float64[::1](complex64[:, :, ::1], complex64[:, :, ::1], float64[:, ::1])", nogil=True)
def _weighted_differences(one: _Spectra, other: _Spectra, weights: Grid) -> Grid:
    sums = np.zeros(one.shape[1:])
    for y in range(one.shape[0]):
        for region in range(one.shape[1]):
            for x in range(one.shape[2]):
                a = one[y, region, x]
                b = other[y, region, x]
                difference = (a.real**2 + a.imag**2) - (b.real**2 + b.imag**2)
                sums[region, x] += weights[y, x] * abs(difference)
    totals: Grid = sums.sum(axis=1)
    return totals


@functools.lru_cache(maxsize=16)
def _weights(shape: tuple[int, int], degree_px: tuple[float, float], luminance: float) -> Grid:
    down = np.fft.fftfreq(shape[0])[:, None]
    across = np.fft.rfftfreq(shape[1])
    peak = contrast_sensitivity(np.linspace(0, 30, 3001), luminance).max()
    weights = contrast_sensitivity(np.hypot(down * degree_px[0], across * degree_px[1]), luminance)
    # The half of a real picture's spectrum that is left out mirrors these columns.
    return np.asarray(weights * np.where((across > 0) & (across < 0.5), 2, 1) / peak)
