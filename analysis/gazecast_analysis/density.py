"""Gaze density functions (Nyström and Holmqvist 2010, equations 2 and 3)."""

import numpy as np
from numpy.typing import NDArray

from gazecast_analysis.looks import Points

SIGMA = 0.10
"""The spread of each viewer's Gaussian, in picture widths."""
_CELLS = 64


class DensityGrid:
    """Densities are taken at the centres of near-square cells, 64 along the longer side."""

    def __init__(self, aspect: float) -> None:
        """`aspect` is the picture's width over its height."""
        self.aspect = aspect
        self.columns = max(round(_CELLS * min(aspect, 1)), 1)
        self.rows = max(round(_CELLS / max(aspect, 1)), 1)

    def factors(self, points: Points) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each point's Gaussian down the rows and across the columns. 0 for a NaN."""
        down = _gaussians(points[..., 1], self.rows, SIGMA * self.aspect)
        across = _gaussians(points[..., 0], self.columns, SIGMA)
        return down, across

    def summed(self, points: Points) -> NDArray[np.float64]:
        """The viewers' Gaussians summed, from shape (..., viewers, 2) to (..., rows, columns)."""
        down, across = self.factors(points)
        return np.swapaxes(down, -1, -2) @ across

    def distances(self, points: Points, others: Points) -> NDArray[np.float64]:
        """From each point to each other, in picture widths: (..., len(points), len(others))."""
        apart = points[..., :, None, :] - others[..., None, :, :]
        return np.asarray(np.hypot(apart[..., 0], apart[..., 1] / self.aspect))


def _gaussians(centres: NDArray[np.float64], cells: int, sigma: float) -> NDArray[np.float64]:
    away = (np.arange(cells) + 0.5) / cells - centres[..., None]
    return np.asarray(np.nan_to_num(np.exp(-((away / sigma) ** 2) / 2), copy=False))
