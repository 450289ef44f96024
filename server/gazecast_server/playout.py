"""Decides when a frame is coded: each picture when it is due, and again if gaze has left.

There are no threads here and the clock is passed in, so that tests can simulate time.
`playout_thread` runs it for real.
"""

import math
from collections.abc import Callable, Generator, Sequence
from typing import Literal, NamedTuple

from gazecast.bucket import Bucket
from gazecast.clock import Clock
from gazecast.feedback.budget import Budget
from gazecast.feedback.loop import GazeLoop
from gazecast.feedback.plan import Plan
from gazecast.foveator import Foveator
from gazecast.maps.qp_map import QpMap
from gazecast_server.sources.feed import Feed

# Keyframes are large, so requests are merged: a few may come this close, and then one a second.
_MIN_KEYFRAME_INTERVAL_S = 0.3
_KEYFRAME_BURST = 4
# While the link is full, this is how often it is looked at again.
_BLOCKED_POLL_S = 0.01
# Refreshes come no faster than this, and take at most a third of the encoder's time.
_MIN_REFRESH_INTERVAL_S = 1 / 60
_ENCODES_PER_REFRESH = 3
# A refresh takes about this share of a picture's time.
_REFRESH_SHARE = 0.5
# Gaze that has stopped coming announces nothing, so it is looked for this often.
_POLL_S = 0.05
# After this long without a successor, the coder may send a picture in more detail.
_SETTLE_S = 0.5


class ViewersFrame(NamedTuple):
    """A coded frame, with one viewer's own plan and map."""

    number: int
    """Of the source's picture. A refresh repeats it."""
    time_s: float
    data: bytes
    qps: QpMap | None
    plan: Plan
    stamps_s: tuple[float, float, float]
    """When planning began, when the map was ready, and when the frame was."""


FrameByViewer = dict[GazeLoop, ViewersFrame]


class Wait(NamedTuple):
    """There is nothing to do for this long, unless a picture, gaze or a request comes first."""

    seconds: float


class Playout:
    """Nothing queues: a frame is coded only after the one before it has been sent."""

    def __init__(
        self,
        feed: Feed,
        budget: Budget,
        clock: Clock,
        *,
        audience: Callable[[], Sequence[GazeLoop]],
        blocked: Callable[[], bool] = lambda: False,
        refresh: bool,
    ) -> None:
        """Play `feed` to whoever `audience` names, within `budget`.

        While the audience is empty or the link is `blocked`, nothing is coded, so the stream can
        go on later without a keyframe. With `refresh`, a picture is sent again when gaze leaves.
        """
        self.feed = feed
        self.frames_sent = 0
        self._budget = budget
        self._clock = clock
        self._audience = audience
        self._blocked = blocked
        self._refresh = refresh
        self._held_back = 0
        self._unsent = False
        """Whether the loaded picture came while nobody was looking, or the link was full."""
        self._last: FrameByViewer = {}
        self._keyframe_wanted = False
        self._keyframes = Bucket(1, _KEYFRAME_BURST)
        self._keyframe_s = -math.inf
        self._refreshed_s = -math.inf
        self._time_s = -math.inf
        self._settle_s = math.inf
        self._improvable = False
        self._encode_s = 0.0
        self._period_s = math.inf

    @property
    def frames_skipped(self) -> int:
        """Pictures that were too late to code, or that the link had no room for."""
        return self.feed.frames_skipped + self._held_back

    def request_keyframe(self) -> None:
        """Make the next frame a keyframe, or a later one if there have just been several."""
        self._keyframe_wanted = True

    def outdated(self) -> bool:
        """Whether someone now looks outside the last frame's sharp part. Any thread may ask."""
        return self._refresh and any(
            gaze.outdated(frame.plan, self._clock()) for gaze, frame in self._last.items()
        )

    def steps(self, foveator: Foveator) -> Generator[FrameByViewer | Wait]:
        """Yield each frame, and each wait between two, until the feed ends.

        Asking for the next step says that the frame has been sent, or that the wait is over.
        """
        while (job := self._next_job()) is not None:
            if isinstance(job, Wait):
                yield job
                if self._clock() >= self._settle_s:
                    self._settle_s = math.inf
                    self._improvable = foveator.settle()
            elif job == "refresh":
                self._refreshed_s = self._clock()
                yield from self._send(foveator, self.feed.time_s(self._clock()))
            else:
                frame = self.feed.take()
                self._period_s = frame.duration_s
                foveator.load(frame.picture, frame.time_s, frame.pass_s)
                if not self._unsent:
                    self._budget.next_picture(frame.duration_s, self._clock())
                elif self._audience():
                    self._held_back += 1
                self._unsent = True
                self._settle_s = self._clock() + _SETTLE_S
                yield from self._send(foveator, frame.time_s)
                self.feed.sent(frame, self._clock())

    def _next_job(self) -> Literal["picture", "refresh"] | Wait | None:
        """None at the end."""
        due_in_s = self.feed.wait_s(self._clock())
        if due_in_s is None:
            return None
        if due_in_s <= 0:
            return "picture"
        if not self._wants_refresh(due_in_s):
            return Wait(min(due_in_s, _POLL_S))
        refresh_s = _REFRESH_SHARE * self._encode_s
        if due_in_s < refresh_s and refresh_s + self._encode_s > self._period_s:
            # A refresh would delay this picture and the next too, so the picture goes in its place.
            return "picture"
        interval_s = max(_MIN_REFRESH_INTERVAL_S, _ENCODES_PER_REFRESH * self._encode_s)
        rest_s = max(self._refreshed_s + interval_s - self._clock(), self._hold_s())
        if rest_s <= 0:
            return "refresh"
        return Wait(min(due_in_s, rest_s, _POLL_S))

    def _wants_refresh(self, due_in_s: float) -> bool:
        if not self._audience():
            return False
        # Even with refreshes off, a broken picture is mended if the next is far away.
        may_mend = self._refresh or due_in_s > _POLL_S
        needs_mending = bool(self._last) and self._keyframe_due()
        owed = self._unsent or self._improvable
        return owed or (may_mend and needs_mending) or self.outdated()

    def _hold_s(self) -> float:
        return _BLOCKED_POLL_S if self._blocked() else self._budget.hold_s(self._clock())

    def _keyframe_due(self) -> bool:
        rested = self._clock() - self._keyframe_s >= _MIN_KEYFRAME_INTERVAL_S
        return self._keyframe_wanted and rested and self._keyframes.has(self._clock())

    def _send(self, foveator: Foveator, time_s: float) -> Generator[FrameByViewer]:
        audience = self._audience()
        if not audience or self._hold_s() > 0:
            return
        if self._unsent:
            self.frames_sent += 1
            self._unsent = False
        yield self._encode(foveator, audience, time_s)

    def _encode(
        self, foveator: Foveator, audience: Sequence[GazeLoop], time_s: float
    ) -> FrameByViewer:
        keyframe = not self._last or self._keyframe_due()
        self._improvable = False
        planned_s = self._clock()
        if keyframe:
            self._keyframe_wanted = False
            self._keyframe_s = planned_s
            self._keyframes.take(planned_s)
        aims = foveator.aim_for(audience, planned_s, self._budget.pressure, keyframe=keyframe)
        mapped_s = self._clock()
        data = foveator.code()
        encoded_s = self._clock()
        self._encode_s += (encoded_s - planned_s - self._encode_s) / 8
        # After a frame that went early, time must still rise.
        self._time_s = max(time_s, self._time_s + 1e-4)
        self._last = {
            gaze: ViewersFrame(
                number=self.feed.number,
                time_s=self._time_s,
                data=data,
                qps=aim.qps,
                plan=aim.plan,
                stamps_s=(planned_s, mapped_s, encoded_s),
            )
            for gaze, aim in zip(audience, aims, strict=True)
        }
        return self._last
