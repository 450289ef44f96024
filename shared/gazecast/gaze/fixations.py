"""Dwell-time fixation detection (Komogortsev and Khan 2009, section 4.2)."""

import numpy as np
from numpy.typing import NDArray

from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen

MAX_DEVIATION_DEG = 0.5
# Timestamps written as decimals differ from their true spacing by rounding.
_ROUNDING_S = 1e-6


def in_fixation(recording: Recording, screen: Screen, dwell_s: float) -> NDArray[np.bool_]:
    """Mark, shape (samples,), each sample that lies in a steady stretch of `dwell_s`.

    A stretch is steady if it has no lost sample, lasts less than twice `dwell_s` (so it spans no
    hole in the recording), and deviates by at most 0.5 degrees along each axis.
    """
    count = len(recording)
    valid = recording.valid
    time_s = recording.time_s
    # A stretch starts at every sample that has `dwell_s` of the recording after it.
    stops = time_s.searchsorted(time_s + dwell_s - _ROUNDING_S) + 1
    starts = np.flatnonzero(stops <= count)
    stops = stops[starts]

    def means(values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The mean of `values` over each stretch."""
        totals = np.concatenate(([0.0], np.cumsum(values)))
        return np.asarray((totals[stops] - totals[starts]) / (stops - starts))

    steady = means((~valid).astype(np.float64)) == 0
    steady &= time_s[stops - 1] - time_s[starts] < 2 * dwell_s
    for fractions, size_mm in zip((recording.x, recording.y), screen.size_mm, strict=True):
        position_mm = np.where(valid, fractions - 0.5, 0.0) * size_mm
        variance = means(position_mm**2) - means(position_mm) ** 2
        steady &= variance <= screen.mm(MAX_DEVIATION_DEG) ** 2

    # A sample is marked while more steady stretches have opened than closed.
    opened = np.bincount(starts[steady], minlength=count + 1)
    closed = np.bincount(stops[steady], minlength=count + 1)
    return np.cumsum(opened - closed)[:count] > 0
