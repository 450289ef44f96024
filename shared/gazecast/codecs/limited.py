"""Holds a coder to a bitrate where no link sets the pace: in a file, or in a user's own loop."""

import math
from collections.abc import Callable, Sequence

import av

from gazecast.codecs.codec import Aim, Coder
from gazecast.errors import require_range
from gazecast.feedback.budget import MIN_KBPS, STORED, Budget
from gazecast.feedback.plan import Plan
from gazecast.feedback.pressure import FRAME_RATE_STAGE, bounded, narrowed
from gazecast.video.picture import VideoFormat

# Each of the first two stages of pressure makes a first frame about this many times smaller.
_SHRINKING = 3.3


class LimitedCoder:
    """Applies the live server's pressure to a `Coder`, by the pictures' own clock.

    Where the server would skip a picture, this repeats the one before, which takes a few bytes. So
    there is still a frame for each picture.
    """

    def __init__(
        self, coder: Coder, make_spare: Callable[[], Coder], video: VideoFormat, max_kbps: float
    ) -> None:
        """`make_spare` gives a coder like `coder`. Raises `InputError` if the limit is too low."""
        require_range("max-kbps", max_kbps, MIN_KBPS, math.inf)
        self._coder = coder
        self._make_spare = make_spare
        self._period_s = 1 / video.fps
        self._bps = 1000 * max_kbps
        self._budget = Budget(self._bps, pacing=STORED)
        self._waiting: tuple[av.VideoFrame, float] | None = None
        """The newest picture and its position, until the coder is given them."""
        self._last: tuple[Sequence[Plan], float] | None = None
        """The plans and the pressure of the last frame that was no repeat."""
        self._source_s = math.inf
        self._picture_s = 0.0
        """When the newest picture is due. Unlike the source's time, it never goes back."""
        self._first_aimed_s: float | None = None
        """When it was first aimed, on the caller's clock, which times its refreshes."""
        self._frame_s = 0.0
        self._ordinary = False
        """Whether the frame in hand is neither a keyframe nor a repeat."""
        self._cost_s = 0.0
        """How long the last such frame took to pay for."""

    @property
    def behind(self) -> bool:
        """Whether the newest picture has yet to be coded."""
        return self._waiting is not None

    def load(self, picture: av.VideoFrame, position_s: float, time_s: float) -> None:
        """As `Coder.load`, for a picture that is due at `time_s`."""
        self._picture_s += time_s - self._source_s if time_s > self._source_s else self._period_s
        self._source_s = time_s
        self._first_aimed_s = None
        if not self.behind:
            self._budget.next_picture(self._period_s, self._picture_s)
        self._waiting = picture, position_s

    def wait_s(self, now_s: float) -> float:
        """How long until a frame can be more than a repeat. 0 if it can now."""
        # It must fit within the allowed lead, if it is as large as the last.
        room_s = min(self._cost_s, STORED.max_debt_s)
        return max(self._budget.hold_s(self._time_s(now_s) - room_s), 0.0)

    def aim(
        self, plans: Sequence[Plan], now_s: float, pressure: float, *, keyframe: bool
    ) -> list[Aim]:
        """As `Coder.aim`, under `pressure` or the limit's if that is more. Keyframes never wait."""
        if self._first_aimed_s is None:
            self._first_aimed_s = now_s
        self._frame_s = self._time_s(now_s)
        self._ordinary = False
        if self._last is not None and self.wait_s(now_s) and not keyframe:
            # A refresh that asks for nothing sharper codes nothing. It shows nothing of the delay.
            old_plans, old_pressure = self._last
            repeated = [plan._replace(gaze_s=None) for plan in old_plans]
            return self._coder.aim(repeated, old_pressure, keyframe=False)
        if self._waiting is not None:
            if self._last is None:
                self._budget.pressure = self._first_pressure(*self._waiting, plans)
            self._coder.load(*self._waiting)
            self._waiting = None
        pressure = max(pressure, self._budget.pressure)
        plans = [narrowed(bounded(plan, pressure), pressure) for plan in plans]
        self._ordinary = self._last is not None and not keyframe
        self._last = plans, pressure
        return self._coder.aim(plans, pressure, keyframe=keyframe)

    def code(self) -> bytes:
        """As `Coder.code`."""
        data = self._coder.code()
        self._budget.spend(len(data), self._frame_s)
        if self._ordinary:
            self._cost_s = 8 * len(data) / self._bps
        return data

    def _first_pressure(
        self, picture: av.VideoFrame, position_s: float, plans: Sequence[Plan]
    ) -> float:
        """Enough that the first frame does not hold up the next. A trial tells how large it is."""
        spare = self._make_spare()
        spare.load(picture, position_s)
        spare.aim(plans, 0, keyframe=True)
        cost_s = 8 * len(spare.code()) / self._bps
        stages = math.log(cost_s / (STORED.max_debt_s / 2), _SHRINKING)
        return min(max(stages, 0.0), FRAME_RATE_STAGE)

    def _time_s(self, now_s: float) -> float:
        if self._first_aimed_s is None:
            return self._picture_s
        return self._picture_s + max(now_s - self._first_aimed_s, 0)
