"""Tells fixation, pursuit and saccade apart as samples arrive, and says where each is heading.

Positions are complex numbers, in degrees. The constants were tuned on 14 of the GazeCom viewers.
"""

import bisect
import math
from collections import deque
from enum import IntEnum

# Speed is taken over this long, and longer for each degree of noise.
_MIN_BASELINE_S = 0.003
_BASELINE_S_PER_DEG = 0.03
_MAX_BASELINE_S = 0.015
_MIN_SACCADE_DEG_S = 25.0
# A noisy tracker raises the thresholds of a saccade and a jump by this many times its noise.
_NOISE_FACTOR = 3.5
# From this share of the threshold, a saccade may be beginning.
_STIRRING = 0.55
_NOISE_TIME_CONSTANT_S = 0.5
_FAST_DEG_S = 100.0
# No saccade lasts longer. A pointer's sweep does.
_MAX_SACCADE_S = 0.11
# What is left of a saccade, as time at its present speed and as a share of the way so far.
_RISING_LEAD_S = 0.012
_RISING_SHARE = 0.3
_FALLING_LEAD_S = 0.008
_MIN_RISING_DEG = 3.0
# A saccade has less and less left as the baseline grows from the first to the second.
_FRESH_S = 0.007
_STALE_S = 0.032
_MAX_LEAD_DEG = 8.0
# No eye starts faster. A pointer or a script can, and has then arrived.
_MAX_DEG_S2 = 60_000.0
_MIN_JUMP_DEG = 1.5
_SMOOTHING_S = 0.012
# The eye wobbles for this long after it lands.
_SETTLING_S = 0.04
_PURSUIT_TIME_CONSTANT_S = 0.15
_PURSUIT_DEG_S = 2.0
_PURSUIT_TRUST = 0.7
_MAX_PURSUIT_LEAD_S = 0.3
# The ages at which a fixation moves on to the next of the first four phases.
_FIXATION_AGES_S = (0.07, 0.15, 0.45)


class Phase(IntEnum):
    """Moments that differ in how well the eye can be predicted."""

    LANDED = 0
    YOUNG_FIXATION = 1
    FIXATION = 2
    LONG_FIXATION = 3
    PURSUIT = 4
    STIRRING = 5
    SACCADE_STARTING = 6
    SACCADE_RISING = 7
    SACCADE_FALLING = 8
    SWEEP = 9
    LOST = 10


class Movement:
    """Follows one eye: at rest (fixation), following something (pursuit) or jumping (saccade)."""

    def __init__(self) -> None:
        self.flying = False
        """Whether the eye is moving too fast to see."""
        self._recent: deque[tuple[float, complex]] = deque(maxlen=64)
        self._lost = False
        self._velocity = 0j
        self._smooth = 0j
        """The position without its noise. During a saccade, where that began."""
        self._drift = 0j
        """The velocity of that smooth position."""
        self._baseline_s = _MIN_BASELINE_S
        self._median_speed = 0.0
        self._peak_speed = 0.0
        self._began_s = -math.inf
        """Of the present flight or fixation."""
        self._samples_since_landing = 0
        self._speeds_seen = 0

    @property
    def started(self) -> bool:
        """Whether there has been a sample, and so can be a forecast."""
        return bool(self._recent)

    def lose(self) -> None:
        """Note that gaze is lost. The next sample starts a new fixation."""
        self._lost = True

    def observe(self, time_s: float, position: complex) -> None:
        """Take a valid sample, which must be later than the one before."""
        recent = self._recent
        if self._lost or not recent or self._jumped(time_s, position):
            recent.clear()
            recent.append((time_s, position))
            self._lost = False
            self._drift = 0j
            self._land(time_s, position)
            return
        interval_s = time_s - recent[-1][0]
        recent.append((time_s, position))
        wanted_s = min(_MIN_BASELINE_S + _BASELINE_S_PER_DEG * self._noise_deg, _MAX_BASELINE_S)
        while time_s - recent[1][0] >= wanted_s:
            recent.popleft()
        self._baseline_s = time_s - recent[0][0]
        self._velocity = (position - recent[0][1]) / self._baseline_s
        speed = abs(self._velocity)
        threshold = self._threshold_deg_s
        self._follow_median(speed, interval_s)

        if not self.flying and speed > threshold:
            self.flying = True
            self._began_s = time_s
            self._peak_speed = speed
        elif self.flying and speed < 0.8 * threshold:
            self._land(time_s, position)
        elif self.flying:
            self._peak_speed = max(self._peak_speed, speed)
        else:
            self._samples_since_landing += 1
            weight = max(1 / self._samples_since_landing, 1 - math.exp(-interval_s / _SMOOTHING_S))
            step = (position - self._smooth) * weight
            self._smooth += step
            if time_s - self._began_s > _SETTLING_S:
                share = interval_s / (interval_s + _PURSUIT_TIME_CONSTANT_S)
                self._drift += (step / interval_s - self._drift) * share

    def forecast(self, ahead_s: float) -> tuple[complex, Phase]:
        """Where the eye will be in `ahead_s` if it starts no new saccade, and its present phase."""
        newest_s, position = self._recent[-1]
        age_s = newest_s - self._began_s
        speed = abs(self._velocity)
        lead_s = _PURSUIT_TRUST * min(ahead_s, _MAX_PURSUIT_LEAD_S)
        if self._lost:
            return position, Phase.LOST
        if not self.flying:
            phase = Phase(bisect.bisect(_FIXATION_AGES_S, age_s))
            if phase != Phase.LANDED and abs(self._drift) > _PURSUIT_DEG_S:
                phase = Phase.PURSUIT
            if age_s > _SETTLING_S and speed > _STIRRING * self._threshold_deg_s:
                phase = Phase.STIRRING
            return self._smooth + self._drift * lead_s, phase
        if age_s > _MAX_SACCADE_S:
            return position + self._velocity * lead_s, Phase.SWEEP
        # A slow tracker has seen most of a saccade by the time that it shows one.
        unseen = min(max((_STALE_S - self._baseline_s) / (_STALE_S - _FRESH_S), 0.0), 1.0)
        if speed < 0.85 * self._peak_speed:
            return position + self._velocity * _FALLING_LEAD_S * unseen, Phase.SACCADE_FALLING
        left = self._velocity * max(_RISING_LEAD_S, _MIN_RISING_DEG / speed)
        left += (position - self._smooth) * _RISING_SHARE
        phase = Phase.SACCADE_RISING if speed > _FAST_DEG_S else Phase.SACCADE_STARTING
        return position + left * min(unseen, _MAX_LEAD_DEG / (abs(left) + 1e-9)), phase

    @property
    def _threshold_deg_s(self) -> float:
        return max(_MIN_SACCADE_DEG_S, _NOISE_FACTOR * self._median_speed)

    @property
    def _noise_deg(self) -> float:
        """The median way over the baseline."""
        return self._median_speed * self._baseline_s

    def _jumped(self, time_s: float, position: complex) -> bool:
        """Whether the way here cannot be known, or was not an eye's."""
        last_s, last = self._recent[-1]
        interval_s = time_s - last_s
        reach_deg = (
            max(_MAX_DEG_S2 * interval_s**2, _MIN_JUMP_DEG) + _NOISE_FACTOR * self._noise_deg
        )
        if self.flying:
            reach_deg += abs(self._velocity) * interval_s
        return interval_s > _MAX_SACCADE_S or abs(position - last) > reach_deg

    def _land(self, time_s: float, position: complex) -> None:
        self.flying = False
        self._began_s = time_s
        self._smooth = position
        self._samples_since_landing = 1

    def _follow_median(self, speed: float, interval_s: float) -> None:
        """Steps of a fixed proportion, up or down, settle on the median. The first are larger."""
        self._speeds_seen += 1
        step = max(interval_s / _NOISE_TIME_CONSTANT_S, 3 / (self._speeds_seen + 3))
        change = min(step, 0.5) * max(self._median_speed, 1.0)
        self._median_speed += min(max(speed - self._median_speed, -change), change)
