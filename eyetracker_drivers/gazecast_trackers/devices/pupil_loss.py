"""Tells lost gaze from one poor eye, in the order in which Pupil Capture sends them.

Capture sends an eye of low confidence at once, but holds the other back for ten samples in the hope
of a partner. So a lost sample proves nothing until the other eye has had its turn.
"""

import math
from collections import deque
from collections.abc import Iterable

from gazecast_trackers.devices.device import Sample

# Both eyes' samples for a little longer than a good one is held back.
_MAX_DOUBTED = 24
# Good samples that are closer than this leave no hole.
_MAX_GAP_S = 0.05
# No good sample is held back for this long. If it seems so, the clock has stepped.
_MAX_HELD_S = 1.0


class LossFilter:
    """Passes good samples at once, and lost ones only where no good sample covers their time."""

    def __init__(self) -> None:
        self._doubted: deque[Sample] = deque()
        self._last_good_s = -math.inf

    def sift(self, samples: Iterable[Sample]) -> list[Sample]:
        """Take samples in order of arrival, and return those to pass on, in order of time."""
        kept = []
        for sample in samples:
            time_s, x, y = sample
            if not math.isfinite(x + y):
                self._doubted.append(sample)
                if len(self._doubted) > _MAX_DOUBTED:
                    kept.append(self._doubted.popleft())
                continue
            if time_s - self._last_good_s > _MAX_GAP_S:
                kept += [lost for lost in self._doubted if lost[0] < time_s]
            self._doubted = deque(
                lost for lost in self._doubted if 0 < lost[0] - time_s < _MAX_HELD_S
            )
            self._last_good_s = time_s
            kept.append(sample)
        return kept
