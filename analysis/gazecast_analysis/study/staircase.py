"""Picks each trial's strength from the answers so far, to find the one that is just noticed.

It is a Bayesian staircase for two-interval forced choice (QUEST: Watson and Pelli 1983).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gazecast.settings import MAX_STRENGTH

MIN_STRENGTH = 0.05
CORRECT_AT_THRESHOLD = 0.75
# The shares of right answers by chance and of wrong ones by mistake, and the curve's steepness.
_GUESS = 0.5
_LAPSE = 0.02
_SLOPE = 2.5
_PRIOR_SD = 1.2
# Testing a little above the threshold tells most about it.
_LEAD = 1.2

# The logarithms of the thresholds that are considered.
_LOGS = np.linspace(math.log(MIN_STRENGTH / 2), math.log(2 * MAX_STRENGTH), 400)


class Threshold(NamedTuple):
    """The strength at which a viewer is right in `CORRECT_AT_THRESHOLD` of the trials."""

    strength: float
    error: float
    """The standard deviation of the posterior."""
    bracketed: bool
    """False if it lies beyond the strengths that can be shown."""


def chance_correct(strength: float, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
    """How often a viewer with each of `thresholds` is right at `strength`: a Weibull function."""
    span = 1 - _GUESS - _LAPSE
    unseen_at_threshold = 1 - (CORRECT_AT_THRESHOLD - _GUESS) / span
    return np.asarray(
        _GUESS + span * (1 - unseen_at_threshold ** (strength / thresholds) ** _SLOPE)
    )


class Staircase:
    """What is believed about one viewer's threshold."""

    def __init__(self) -> None:
        self._log_posterior = -((_LOGS / _PRIOR_SD) ** 2) / 2

    def add(self, strength: float, correct: bool) -> None:
        """Learn from one answer."""
        chances = chance_correct(strength, np.exp(_LOGS))
        self._log_posterior += np.log(chances if correct else 1 - chances)

    def next_strength(self) -> float:
        """The strength whose trial would tell most."""
        return _showable(_LEAD * self.threshold().strength)

    def threshold(self) -> Threshold:
        """The best estimate so far."""
        weights = np.exp(self._log_posterior - self._log_posterior.max())
        mean = float(np.average(_LOGS, weights=weights))
        spread = math.sqrt(np.average((_LOGS - mean) ** 2, weights=weights))
        strength = math.exp(mean)
        bracketed = MIN_STRENGTH < strength < MAX_STRENGTH
        return Threshold(
            _showable(strength), error=round(strength * spread, 3), bracketed=bracketed
        )


def _showable(strength: float) -> float:
    return round(min(max(strength, MIN_STRENGTH), MAX_STRENGTH), 3)
