"""Moves a predictor's own aim until the containment that is measured meets the target."""

import math

# The gain is how far the aim moves each second, for each point by which containment misses.
# It starts high, to suit a new viewer quickly, and settles low, because wandering costs bits.
_FIRST_GAIN_PER_S = 0.3
_SETTLED_GAIN_PER_S = 0.06
_SETTLING_S = 20.0
_MAX_INTERVAL_S = 0.1


class Steering:
    """Integrates the containment error, so that its long-run mean is zero. All in per cent."""

    def __init__(self, target: float) -> None:
        self.aim = target
        """The containment that the predictor should try for."""
        self._target = target
        self._reviewed_s = math.inf
        self._gain = _FIRST_GAIN_PER_S

    def review(self, time_s: float, contained: bool) -> None:
        """Learn whether the sample taken at `time_s` was inside the window then on screen."""
        interval_s = min(max(time_s - self._reviewed_s, 0.0), _MAX_INTERVAL_S)
        self._reviewed_s = time_s
        error = self._target - (100 if contained else 0)
        self.aim = min(max(self.aim + self._gain * error * interval_s, 0.0), 100.0)
        self._gain += (_SETTLED_GAIN_PER_S - self._gain) * interval_s / _SETTLING_S
