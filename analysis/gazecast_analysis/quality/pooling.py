"""Means of a measure by distance from where people looked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast.geometry import Screen
from gazecast.jit import kernel
from gazecast.vision.sensitivity import FALL_PER_DEG
from gazecast_analysis.looks import Points
from gazecast_analysis.quality.fidelity import BLOCK_PX, psnr_db

EDGES_DEG = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 90.0)
"""Of the rings around gaze. The first ring is the gaze point."""
AT_GAZE = 0
WEIGHTED = len(EDGES_DEG) - 1
"""The row that follows the rings: the whole picture, weighted by squared sensitivity."""

_EDGE_TANGENTS = np.tan(np.radians(EDGES_DEG[1:-1]))

Numbers = NDArray[np.float64]


class Psnrs(NamedTuple):
    """The two judges of a saving, in dB."""

    at_gaze: float
    weighted: float


class Pool:
    """Averages several maps of block sums over looks. Each look counts the same."""

    def __init__(self, width: int, height: int, maps: int) -> None:
        self._x, widths = _centres_and_lengths(width)
        self._y, heights = _centres_and_lengths(height)
        self._areas = np.outer(heights, widths).ravel()
        self._totals = np.zeros((WEIGHTED + 1, maps))
        self._looks = np.zeros(WEIGHTED + 1)

    def add(self, maps: Numbers, points: Points, screen: Screen) -> Numbers | None:
        """Count one viewer's looks at a picture, whose `maps` have shape (maps, rows, columns).

        Returns each map's mean at these points, or None if the viewer saw nothing.
        """
        seen = points[np.isfinite(points[:, 0])]
        width, height = (size / screen.distance_mm for size in screen.size_mm)
        at_gaze = np.zeros(len(maps))
        for x, y in seen:
            sums = np.zeros_like(self._totals)
            areas = np.zeros_like(self._looks)
            across = (self._x - x) * width
            down = (self._y[:, None] - y) * height
            away = np.sqrt(across**2 + down**2).ravel()
            weights = 1 / np.square(1 + np.degrees(FALL_PER_DEG) * np.arctan(away))
            _sum_around(away, weights, maps.reshape(len(maps), -1), self._areas, sums, areas)
            means = sums / np.maximum(areas, 1e-9)[:, None]
            self._totals += means
            self._looks += areas > 0
            at_gaze += means[AT_GAZE]
        return at_gaze / len(seen) if len(seen) else None

    def means(self) -> Numbers:
        """Shape (rings + 1, maps). NaN for a ring that never fell on the picture."""
        return self._totals / np.where(self._looks, self._looks, np.nan)[:, None]

    def psnrs(self, index: int) -> Psnrs:
        """Those of the map at `index`, which must hold squared errors."""
        errors = self.means()[:, index]
        return Psnrs(at_gaze=psnr_db(errors[AT_GAZE]), weighted=psnr_db(errors[WEIGHTED]))


def _centres_and_lengths(side_px: int) -> tuple[Numbers, Numbers]:
    """Of the blocks along one side: centres as fractions of it, and lengths in pixels."""
    starts = np.arange(0.0, side_px, BLOCK_PX)
    ends = np.minimum(starts + BLOCK_PX, side_px)
    return (starts + ends) / 2 / side_px, ends - starts


@kernel(
    "void(float64[::1], float64[::1], float64[:, ::1], float64[::1],"
    " float64[:, ::1], float64[::1])",
    nogil=True,
)
def _sum_around(
    away: Numbers,
    weights: Numbers,
    maps: Numbers,
    block_areas: Numbers,
    sums: Numbers,
    areas: Numbers,
) -> None:
    """Add each block to its ring and to the weighted row. Distances are tangents of angles."""
    nearest = away.argmin()  # A block may be larger than the first ring, which must hold one.
    for block in range(away.size):
        ring = 0
        if block != nearest:
            for edge in _EDGE_TANGENTS:
                ring += away[block] > edge
        areas[ring] += block_areas[block]
        areas[WEIGHTED] += weights[block] * block_areas[block]
        for index in range(maps.shape[0]):
            sums[ring, index] += maps[index, block]
            sums[WEIGHTED, index] += weights[block] * maps[index, block]
