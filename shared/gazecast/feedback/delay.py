"""The feedback delay: from the newest gaze sample that a frame used to that frame on screen."""

import statistics
from collections import Counter, deque

MAX_DELAY_S = 10.0
# Used for the few frames before the first report comes back.
_FIRST_GUESS_S = 0.05
_RECENT_FRAMES = 15
_BIN_S = 1e-4


class DelayMeter:
    """A current estimate, and percentiles over the whole run in bounded memory."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self._bins: Counter[int] = Counter()
        self.estimate_s = _FIRST_GUESS_S
        """The median of the latest frames, so that one slow frame does not swell the window."""

    def add(self, delay_s: float) -> None:
        """Take one frame's delay."""
        delay_s = min(max(delay_s, 0.0), MAX_DELAY_S)
        self._recent.append(delay_s)
        self._bins[round(delay_s / _BIN_S)] += 1
        self.estimate_s = statistics.median(self._recent)

    def percentile_s(self, percent: float) -> float | None:
        """The nearest-rank percentile, to 0.1 ms. None before the first measurement."""
        remaining = self._bins.total() * percent / 100
        for index, count in sorted(self._bins.items()):
            remaining -= count
            if remaining <= 0:
                return index * _BIN_S
        return None
