"""Where a recorded viewer looked during each frame."""

import numpy as np
from numpy.typing import NDArray

from gazecast.gaze.samples import Recording

SACCADE_DEG_S = 60.0
"""From this speed the eye is jumping, and sees next to nothing."""
# Speed is taken over twice this, which is long enough for noise to cancel.
_REACH_S = 0.012
# A sample further than this from a moment says nothing of it.
_MAX_GAP_S = 0.1

Points = NDArray[np.float64]
"""Shape (..., 2): x and y in fractions of the picture. NaN where nothing was seen."""


def looks(recording: Recording, times_s: NDArray[np.float64]) -> Points:
    """The point seen at each of `times_s`. NaN if gaze is lost, off the picture or in a saccade."""
    screen = recording.geometry.screen()
    time_s = recording.time_s
    before, now, after = (
        np.minimum(time_s.searchsorted(times_s + shift_s), len(time_s) - 1)
        for shift_s in (-_REACH_S, 0, _REACH_S)
    )
    start, points, end = (
        np.column_stack((recording.x[at], recording.y[at])) for at in (before, now, after)
    )
    moved_mm = (end - start) * screen.size_mm
    moved_deg = np.degrees(np.hypot(moved_mm[:, 0], moved_mm[:, 1]) / screen.distance_mm)
    seen = moved_deg < SACCADE_DEG_S * np.maximum(time_s[after] - time_s[before], 2 * _REACH_S)
    seen &= ((points >= 0) & (points <= 1)).all(1) & (abs(time_s[now] - times_s) <= _MAX_GAP_S)
    return np.where(seen[:, None], points, np.nan)
