"""Visual sensitivity around a window (Komogortsev and Khan 2009, equations 1, 2 and 9)."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gazecast.geometry import Screen
from gazecast.vision.window import Window

FALL_PER_DEG = 0.24
"""Sensitivity is 1 / (1 + this x degrees beyond the margin)."""
MARGIN_DEG = 1.0
"""Full sensitivity reaches this far beyond a window, because the fovea is not a point."""
MACROBLOCK_PX = 16
"""The side of the blocks that each get a quantiser of their own."""
_MARGIN = math.tan(math.radians(MARGIN_DEG))


class Grid:
    """Points on the picture, as fractions of its size, at which sensitivity is wanted."""

    def __init__(self, columns: float, rows: float) -> None:
        """The centres of equal cells. A fractional count leaves the last cell overhanging."""
        self._x = ((np.arange(math.ceil(columns)) + 0.5) / columns).astype(np.float32)
        self._y = ((np.arange(math.ceil(rows)) + 0.5) / rows).astype(np.float32)[:, None]

    @classmethod
    def of_macroblocks(cls, width: int, height: int) -> "Grid":
        """The centres of the macroblocks of a picture of this many pixels."""
        return cls(width / MACROBLOCK_PX, height / MACROBLOCK_PX)

    def move(self, x: NDArray[np.float32], y: NDArray[np.float32]) -> None:
        """Put each point somewhere else on the picture. Both have shape (rows, columns)."""
        self._x = x
        self._y = y

    def sensitivity(self, window: Window, screen: Screen) -> NDArray[np.float32]:
        """Shape (rows, columns): 1 in the window and its margin, falling towards 0 outside."""
        values = self.distance(window, screen)
        np.arctan(values, out=values)
        values *= math.degrees(FALL_PER_DEG)
        values += 1
        return np.reciprocal(values, out=values)

    def distance(
        self, window: Window, screen: Screen, margin: float = _MARGIN
    ) -> NDArray[np.float32]:
        """Beyond the window's margin, in viewing distances: each is the tangent of its angle."""
        width, height = (size / screen.distance_mm for size in screen.size_mm)
        rx = window.rx * width + margin
        ry = window.ry * height + margin
        # A caller's numpy scalars would turn the result into float64.
        dx = (self._x - float(window.cx)) * float(width * ry / rx)
        dy = (self._y - float(window.cy)) * float(height)
        values: NDArray[np.float32] = dx * dx + dy * dy
        np.sqrt(values, out=values)
        values -= ry
        return np.maximum(values, 0, out=values)


_COARSE = Grid(64, 36)


def mean_sensitivity(window: Window, screen: Screen, others: Iterable[Window] = ()) -> float:
    """The mean over the picture. APRG is the reciprocal of its mean over frames."""
    values = _COARSE.sensitivity(window, screen)
    for other in others:
        np.maximum(values, _COARSE.sensitivity(other, screen), out=values)
    return float(values.sum()) / values.size
