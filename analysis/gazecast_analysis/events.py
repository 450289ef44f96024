"""Fixations and saccades, by a threshold on speed that rises with the tracker's noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast.gaze.samples import Recording

MIN_SPEED_DEG_S = 30.0
MIN_FIXATION_S = 0.06
MIN_SACCADE_DEG = 0.5
_REACH_S = 0.008
_MAX_GAP_S = 0.1


class Events(NamedTuple):
    """A recording's fixations, in which the eye rests, and the saccades that jump between them."""

    fixations_s: NDArray[np.float64]
    """Durations. Pursuit counts as fixation."""
    saccades_deg: NDArray[np.float64]
    """Amplitudes."""


def find_events(recording: Recording) -> Events:
    """Every fixation and saccade, with angles on the recording's own screen."""
    screen = recording.geometry.screen()
    time_s = recording.time_s
    if len(time_s) < 2:
        return Events(np.empty(0), np.empty(0))
    offsets_mm = (np.column_stack((recording.x, recording.y)) - 0.5) * screen.size_mm
    rays = np.column_stack((offsets_mm, np.full(len(time_s), screen.distance_mm)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)

    def angles_deg(first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.float64]:
        chords = np.linalg.norm(rays[first] - rays[second], axis=1)
        return np.asarray(np.degrees(2 * np.arcsin(chords / 2)))

    # What is classed is each step from one sample to the next.
    steps = np.arange(len(time_s) - 1)
    middles_s = (time_s[1:] + time_s[:-1]) / 2
    before = np.minimum(time_s.searchsorted(middles_s - _REACH_S), steps)
    after = np.maximum(time_s.searchsorted(middles_s + _REACH_S, "right") - 1, steps + 1)
    speeds = angles_deg(before, after) / np.maximum(time_s[after] - time_s[before], 1e-4)
    known = np.isfinite(speeds + rays[1:, 0] + rays[:-1, 0]) & (np.diff(time_s) <= _MAX_GAP_S)
    if not known.any():
        return Events(np.empty(0), np.empty(0))
    fast = known & (speeds > max(MIN_SPEED_DEG_S, 4 * np.median(speeds[known])))

    # A fast run that gets nowhere is noise.
    for start, stop in zip(*_runs(fast), strict=True):
        fast[start:stop] = angles_deg(start[None], stop[None])[0] >= MIN_SACCADE_DEG
    starts, stops = _runs(known & ~fast)
    lasting = time_s[stops] - time_s[starts] >= MIN_FIXATION_S
    starts = starts[lasting]
    stops = stops[lasting]
    # A saccade is all that lies between two fixations, overshoot included, if gaze was never lost.
    lost = np.concatenate(([0], np.cumsum(~known)))
    amplitudes = angles_deg(stops[:-1], starts[1:])[lost[starts[1:]] == lost[stops[:-1]]]
    return Events(time_s[stops] - time_s[starts], amplitudes[amplitudes >= MIN_SACCADE_DEG])


def _runs(marks: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of True starts, and where it stops."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return edges[::2], edges[1::2]
