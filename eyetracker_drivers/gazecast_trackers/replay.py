"""A recording played back at its own timing."""

import logging
import math

from gazecast.gaze.samples import GazeSample, Recording
from gazecast_trackers.tracker import Space

# Samples are given from after a time, and the one at 0 must be among them.
_JUST_BEFORE_ZERO_S = math.nextafter(0, -1)

log = logging.getLogger(__name__)


class ReplayTracker:
    """The recording's time 0 is the first frame shown, and its screen is the picture."""

    space: Space = "picture"

    def __init__(self, recording: Recording) -> None:
        self.geometry = recording.geometry
        self._recording = recording
        self._start_s = math.inf
        self._read_s = _JUST_BEFORE_ZERO_S
        self._end_reported = False

    def start(self, now_s: float) -> None:
        """Play from the recording's time 0, as of `now_s`."""
        self._start_s = now_s
        self._read_s = _JUST_BEFORE_ZERO_S
        self._end_reported = False

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples that have fallen due since the last call."""
        after_s = self._read_s
        self._read_s = max(after_s, now_s - self._start_s)
        if not self._end_reported and after_s > self._recording.time_s[-1] + 1:
            self._end_reported = True
            log.warning("the gaze recording has ended, so the picture is uniform from here on")
        samples = self._recording.between(after_s, self._read_s)
        return [GazeSample(self._start_s + time_s, x, y) for time_s, x, y in samples]

    def close(self) -> None:
        """There is nothing to release."""
