"""One gaze sample, and a recording of many."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast.geometry import Geometry


class GazeSample(NamedTuple):
    """Where the eye pointed, in fractions of width and height from the top left. NaN is lost."""

    time_s: float
    x: float = math.nan
    y: float = math.nan

    @property
    def valid(self) -> bool:
        """False if gaze was lost."""
        return math.isfinite(self.x + self.y)


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples in time order, as three arrays of one length, and what is known of their screen.

    `x` and `y` are fractions of the screen from its top left, and NaN where gaze was lost.
    """

    time_s: NDArray[np.float64]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    geometry: Geometry = field(default_factory=Geometry)

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def valid(self) -> NDArray[np.bool_]:
        """For each sample, False if gaze was lost."""
        return np.isfinite(self.x + self.y)

    def between(self, after_s: float, until_s: float) -> list[GazeSample]:
        """The samples with `after_s < time_s <= until_s`."""
        start, stop = self.time_s.searchsorted((after_s, until_s), "right").tolist()
        columns = (column[start:stop].tolist() for column in (self.time_s, self.x, self.y))
        return list(map(GazeSample, *columns))


def sample_rate_hz(intervals_s: NDArray[np.float64]) -> float:
    """A tracker's rate, from the intervals between its samples. NaN if time never advances.

    It takes their mean, which rounded timestamps do not bias, and leaves holes out.
    """
    if not intervals_s.any():
        return math.nan
    usual = intervals_s[intervals_s <= 1.9 * np.percentile(intervals_s[intervals_s > 0], 75)]
    return float(1 / usual.mean())
