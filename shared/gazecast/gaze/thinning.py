"""Brings a fast tracker down to a rate that the uplink and the predictor need."""

import math

from gazecast.gaze.samples import GazeSample

# 600 Hz and below pass whole. 1000 and 2000 Hz become 500.
MIN_INTERVAL_S = 0.0016


class Thinner:
    """Drops each sample that follows the last one kept by less than `MIN_INTERVAL_S`.

    Thinning twice gives the same as once, so live and offline predictors see the same gaze.
    """

    def __init__(self) -> None:
        self._kept_s = -math.inf

    def keeps(self, sample: GazeSample) -> bool:
        """Whether to pass this sample on. Ask once for each, in time order."""
        if sample.time_s - self._kept_s < MIN_INTERVAL_S:
            return False
        self._kept_s = sample.time_s
        return True
