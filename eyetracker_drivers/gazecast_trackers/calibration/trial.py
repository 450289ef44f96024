"""Shows the validation targets one after another, and gathers the gaze on each."""

import time
from collections.abc import Sequence

from gazecast.clock import now_s
from gazecast.errors import TrackerError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast_trackers.devices.device import CalibrationScreen
from gazecast_trackers.sim import SimTracker
from gazecast_trackers.tracker import Tracker
from gazecast_trackers.validation import TARGETS, Validation, validate

_POLL_S = 0.004
# A tracker's last samples for a target arrive after it has gone.
_LATE_S = 0.3


def run_validation(
    tracker: Tracker,
    window: CalibrationScreen,
    target_s: float,
    *,
    simulated: SimTracker | None = None,
) -> Validation:
    """Show each target for `target_s`, and measure `tracker` against them.

    `simulated` is the eye behind `tracker`, if it needs to be told where to look. Raises
    `TrackerError` if Esc is pressed, or if too few targets had gaze.
    """
    samples: list[GazeSample] = []

    def watch(seconds: float) -> float:
        read_s = now_s()
        end_s = read_s + seconds
        while read_s < end_s:
            if {"escape", "q"} & set(window.pressed()):
                raise TrackerError("the validation was cancelled")
            time.sleep(_POLL_S)
            # Last, so that a simulated eye has caught up before it is given the next target.
            read_s = now_s()
            samples.extend(tracker.read(read_s))
        return end_s

    tracker.start(now_s())
    window.text("Look at the centre of each dot until it moves.\n\nEsc cancels.")
    ends_s = []
    try:
        watch(1.5 * target_s)
        for target in TARGETS:
            window.target(*target)
            if simulated is not None:
                simulated.look_at(*target)
            ends_s.append(watch(target_s))
        window.clear()
        watch(_LATE_S)
    finally:
        if simulated is not None:
            simulated.roam()
    return _measure(samples, ends_s, target_s, tracker.geometry.screen())


def simulate_validation(screen: Screen, target_s: float) -> Validation:
    """The same for a simulated eye, on a simulated clock: it takes no time and shows nothing."""
    eye = SimTracker(screen)
    eye.start(0)
    ends_s = [target_s * (number + 1) for number in range(len(TARGETS))]
    samples = []
    for target, end_s in zip(TARGETS, ends_s, strict=True):
        eye.look_at(*target)
        samples += eye.read(end_s)
    return _measure(samples, ends_s, target_s, screen)


def _measure(
    samples: Sequence[GazeSample], ends_s: Sequence[float], target_s: float, screen: Screen
) -> Validation:
    """The first half of each target's time is for the eye to get there; the second is measured."""
    span_s = target_s / 2
    looks = [
        (target, [sample for sample in samples if end_s - span_s < sample.time_s <= end_s])
        for target, end_s in zip(TARGETS, ends_s, strict=True)
    ]
    return validate(looks, span_s, screen)
