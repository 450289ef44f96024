"""Holds a stream to a bitrate. It has no clock: callers pass the time in."""

import math
from collections.abc import Callable
from typing import NamedTuple

from gazecast.feedback.pressure import FRAME_RATE_STAGE, MAX_PRESSURE, progress

MIN_KBPS = 50
"""The lowest limit that a user may set."""
MIN_FPS = 5.0
"""The frame rate gives way down to this before the fovea does."""
_MAX_CREDIT_S = 0.04
_MAX_STEP = 0.7
_USE_S = 0.5


class Pacing(NamedTuple):
    """How closely a stream follows its limit from moment to moment."""

    aim: float
    """The share of the limit that pressure aims for."""
    max_debt_s: float
    """How far frames may run ahead of the limit before the next must wait."""
    repay_s: float
    """Pressure aims lower, so as to make up that lead in this time."""
    gain_per_s: float
    """How fast pressure rises while frames are twice as large as it aims for."""


LIVE = Pacing(aim=0.92, max_debt_s=0.06, repay_s=math.inf, gain_per_s=2.5)
"""On a link, any lead is a queue, and so a delay."""
STORED = Pacing(aim=1.0, max_debt_s=0.4, repay_s=1.5, gain_per_s=4.0)
"""In a file, only the rate over some seconds counts. The lead is 4 % of ten."""


class Budget:
    """Pressure makes frames smaller. A frame that is too large all the same delays the next."""

    def __init__(
        self,
        max_bps: float = math.inf,
        link_bps: Callable[[], float] = lambda: math.inf,
        pacing: Pacing = LIVE,
    ) -> None:
        """The limit is the lower of `max_bps` and what `link_bps` says that the link carries."""
        self._max_bps = max_bps
        self._link_bps = link_bps
        self._pacing = pacing
        # Under a known limit, the first keyframe should not be the largest that it can be.
        self.pressure = 0.0 if max_bps == math.inf else 0.5
        self._paid_s = -math.inf
        self._pictured_s = -math.inf
        self._bits = 0
        self._held = False
        self._limit_bps = max_bps
        self._use_bps = 0.0

    def hold_s(self, now_s: float) -> float:
        """How long the next frame must wait. Ask before each."""
        self._follow_link()
        wait_s = self._paid_s - self._pacing.max_debt_s - now_s
        self._held |= wait_s > 0
        return wait_s

    def spend(self, size: int, now_s: float) -> None:
        """Count bytes that have left, headers and repairs included."""
        self._bits += 8 * size
        self._paid_s = max(self._paid_s, now_s - _MAX_CREDIT_S) + 8 * size / self._limit_bps

    def next_picture(self, period_s: float, now_s: float) -> None:
        """Weigh what the last picture and its refreshes took against the time that it had."""
        if self._pictured_s > -math.inf:
            had_s = max(now_s - self._pictured_s, period_s)
            self._use_bps += (self._bits / had_s - self._use_bps) * min(period_s / _USE_S, 1)
            if self._held:  # Then it has the time that this pressure allows, not what it took.
                slowing = progress(self.pressure, FRAME_RATE_STAGE)
                had_s = period_s + slowing * max(1 / MIN_FPS - period_s, 0)
            debt_s = min(max(self._paid_s - now_s, -_MAX_CREDIT_S), self._pacing.max_debt_s)
            # A little lead is kept, since time that is left unused cannot be used later.
            surplus_s = debt_s - self._pacing.max_debt_s / 4
            aim = self._pacing.aim - surplus_s / self._pacing.repay_s
            excess = self._bits / had_s / (aim * self._limit_bps) - 1
            step = self._pacing.gain_per_s * min(had_s, 0.1) * excess
            self.pressure = min(max(self.pressure + min(step, _MAX_STEP), 0), MAX_PRESSURE)
        self._pictured_s = now_s
        self._bits = 0
        self._held = False

    def _follow_link(self) -> None:
        """A fall cannot wait for feedback: the first frame after a pause is the largest."""
        before_bps = self._limit_bps
        self._limit_bps = min(self._max_bps, self._link_bps())
        if self._limit_bps < min(before_bps, self._use_bps):
            # Each of the first two stages about halves the bits.
            rise = math.log2(min(before_bps, self._use_bps) / self._limit_bps)
            self.pressure = max(self.pressure, min(self.pressure + rise, FRAME_RATE_STAGE))
