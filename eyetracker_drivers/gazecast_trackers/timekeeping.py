"""Keeps a tracker's timestamps in order and believable, whatever its clock does."""

import math
from collections import deque
from collections.abc import Sequence

from gazecast.gaze.samples import GazeSample

JITTER_S = 0.05
"""Each correction of a tracker's clock can move it by up to this much."""
MAX_AGE_S = 5.0
"""A sample stamped further than this from now shows a faulty clock, not a slow tracker."""

# Fewer old samples in a row than this are stragglers. This many show that the clock has stepped.
_STEP_SAMPLES = 3
_REMEMBERED_AGES = 200


class Timekeeper:
    """Takes a tracker's samples as they arrive, and gives them back in time order.

    When the clock steps, samples are shifted so that they are as old on arrival as they were
    before the step. When it steps back into place, the shift ends.
    """

    def __init__(self) -> None:
        self.senseless = False
        """Whether timestamps have ever had to be replaced by times of arrival."""
        self._shift_s = 0.0
        self._newest_s = -math.inf
        self._behind: list[GazeSample] = []
        self._ages_s: deque[float] = deque(maxlen=_REMEMBERED_AGES)

    def put_in_order(self, batch: Sequence[GazeSample], arrived_s: float) -> list[GazeSample]:
        """The samples to pass on, of a batch that arrived at `arrived_s`. None is in the future."""
        if not batch:
            return []
        last_age_s = arrived_s - batch[-1].time_s
        if not abs(last_age_s) <= MAX_AGE_S:
            self.senseless = True
            return [self._accept(sample, arrived_s) for sample in batch]

        # The shift that would make this batch as fresh as the freshest before any step.
        fresh_shift_s = last_age_s - min(self._ages_s, default=0.0)
        if abs(fresh_shift_s) < JITTER_S:
            fresh_shift_s = 0.0
        ordered = []
        for sample in batch:
            if not math.isfinite(sample.time_s):
                continue
            if sample.time_s + self._shift_s > arrived_s + JITTER_S:
                self._shift_s = min(self._shift_s, fresh_shift_s)
            self._behind.append(sample)
            behind_s = self._newest_s - (sample.time_s + self._shift_s)
            if behind_s <= 0:
                del self._behind[:-1]  # Any before it were stragglers.
            elif behind_s > JITTER_S:
                if len(self._behind) < _STEP_SAMPLES:
                    continue
                self._shift_s = fresh_shift_s
            for each in self._behind:
                ordered.append(self._accept(each, min(each.time_s + self._shift_s, arrived_s)))
            self._behind.clear()

        if self._behind:
            return ordered
        if self._shift_s:
            # The batch that showed the step may itself have been late.
            self._shift_s = min(self._shift_s, fresh_shift_s)
        else:
            self._ages_s.append(max(last_age_s, 0.0))
        return ordered

    def _accept(self, sample: GazeSample, time_s: float) -> GazeSample:
        self._newest_s = max(self._newest_s, time_s)
        return GazeSample(self._newest_s, sample.x, sample.y)
