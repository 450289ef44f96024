"""Feeds a recording to the loop as if over a link with a fixed delay."""

import math
from collections.abc import Callable

from gazecast.errors import require_range
from gazecast.feedback.delay import MAX_DELAY_S
from gazecast.feedback.loop import GazeLoop
from gazecast.gaze.samples import Recording
from gazecast.geometry import Screen
from gazecast.settings import Settings


class DelayedPlayback:
    """A `GazeLoop`, in `loop`, with a recording for its viewer. Times are the recording's."""

    def __init__(
        self,
        recording: Recording | None,
        screen: Screen,
        fps: float,
        settings: Settings,
        delay_s: float,
        on_verdict: Callable[[bool], None] | None = None,
    ) -> None:
        require_range("the delay in ms", delay_s * 1000, 0, MAX_DELAY_S * 1000)
        self.loop = GazeLoop(screen, fps, settings, delay_s=delay_s, on_verdict=on_verdict)
        self._recording = recording
        self._delay_s = delay_s
        self._fed_s = -math.inf

    def prepare(self, shown_s: float) -> float:
        """Feed the gaze that a frame shown at `shown_s` may use. Returns the time to plan it at."""
        now_s = shown_s - self._delay_s
        self._feed(now_s)
        return now_s

    def finish(self, end_s: float) -> None:
        """Score the gaze up to `end_s`, when the last frame leaves the screen."""
        self._feed(end_s)
        self.loop.finish()

    def _feed(self, until_s: float) -> None:
        if self._recording and (samples := self._recording.between(self._fed_s, until_s)):
            self.loop.observe(samples, samples[-1].time_s)
        self._fed_s = until_s
