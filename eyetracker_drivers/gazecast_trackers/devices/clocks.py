"""Maps a tracker's timestamps onto our clock, so that its latency counts in the feedback delay."""

import math
from collections import deque
from collections.abc import Callable

from gazecast_trackers.devices.device import now_s

_REFRESH_S = 1.0
_TRIES = 5
_ENVELOPE_SECONDS = 10


class AskedClock:
    """For a tracker that can say what time it is. Asked again each second, to follow drift."""

    def __init__(self, ask_s: Callable[[], float], clock: Callable[[], float] = now_s) -> None:
        self._ask_s = ask_s
        self._clock = clock
        self._due_s = -math.inf
        self.offset_s = 0.0
        """Add this to the tracker's time."""
        self.refresh()

    def refresh(self) -> None:
        """Ask again if that is due. Call this often."""
        if self._clock() >= self._due_s:
            # The quickest answer has the least room for error.
            _, self.offset_s = min(self._measure() for _ in range(_TRIES))
            self._due_s = self._clock() + _REFRESH_S

    def _measure(self) -> tuple[float, float]:
        before_s = self._clock()
        theirs_s = self._ask_s()
        after_s = self._clock()
        return after_s - before_s, (before_s + after_s) / 2 - theirs_s


class InferredClock:
    """For one that cannot: takes the quickest recent sample to have arrived at once.

    That recovers the spacing of samples and all latency above the least, but not the least itself.
    """

    def __init__(self) -> None:
        self._least: deque[tuple[int, float]] = deque(maxlen=_ENVELOPE_SECONDS)
        self._previous_s = -math.inf

    def ours(self, theirs_s: float, arrived_s: float) -> float:
        """A time on the tracker's clock as a time on ours. Give samples in order."""
        if theirs_s < self._previous_s:  # The tracker's clock started again.
            self._least.clear()
        self._previous_s = theirs_s
        second = math.floor(arrived_s)
        offset_s = arrived_s - theirs_s
        if self._least and self._least[-1][0] == second:
            offset_s = min(offset_s, self._least.pop()[1])
        self._least.append((second, offset_s))
        return theirs_s + min(offset for _, offset in self._least)
