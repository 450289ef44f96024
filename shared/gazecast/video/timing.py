"""When each picture is shown: repairing timestamps, looping and changing the rate."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import av

from gazecast.video.lookahead import Lookahead
from gazecast.video.picture import Frame

# Matroska and others round timestamps to a millisecond.
_ROUNDING_S = 0.001
# Decoded pictures are large, so no more than this many are held to judge or place one.
_MAX_HELD = 12
_FIRST_WITNESSES = 3
# Pictures that are later than their timestamps by less than this hurry to catch up.
_MAX_CATCHING_UP_S = 10.0


class Stamped(NamedTuple):
    """A decoded picture, and what its file says of it."""

    picture: av.VideoFrame
    stamp_s: float | None
    duration_s: float = 0.0
    pixel_aspect: float = 1.0


class PictureClock:
    """Gives pictures times that start at 0 and always rise.

    A picture whose timestamp can be believed is shown at exactly that time, whatever came before
    it. One whose timestamp is missing, repeated or astray is fitted in between its neighbours.
    Restarts must have been taken out already: see `splice`.
    """

    def __init__(self, fps: float) -> None:
        self.origin_s: float | None = None
        """The timestamp that became time 0. None until one has been believed."""
        self.repaired = False
        """Whether a timestamp has been overruled."""
        self.ended = False
        """Whether the frame that was last given is the last."""
        self._period_s = 1 / fps

    def frames(self, pictures: Iterable[Stamped]) -> Iterator[Frame]:
        """Each frame lasts until the next. Only the last keeps the duration that its file gave."""
        held: Frame | None = None
        for stamped, time_s in self._placed(Lookahead(pictures)):
            if held is not None:
                yield held._replace(duration_s=time_s - held.time_s)
            duration_s = max(stamped.duration_s, self._period_s)  # AVI understates it.
            held = Frame(stamped.picture, time_s, duration_s, pixel_aspect=stamped.pixel_aspect)
        self.ended = True
        if held is not None:
            yield held

    def _placed(self, pictures: Lookahead[Stamped]) -> Iterator[tuple[Stamped, float]]:
        last_s = -self._period_s
        waiting: list[Stamped] = []
        for stamped in pictures:
            expected_s = last_s + (len(waiting) + 1) * self._period_s
            time_s = self._believed_s(stamped, last_s, expected_s, pictures)
            if time_s is not None:
                step_s = min(self._period_s, (time_s - last_s) / (len(waiting) + 1))
                for count, between in enumerate(waiting, 1):
                    yield between, last_s + count * step_s
                yield stamped, time_s
                last_s = time_s
                waiting = []
                continue
            self.repaired = self.repaired or stamped.stamp_s is not None
            waiting.append(stamped)
            if self.origin_s is None or len(waiting) > _MAX_HELD:
                last_s += self._blind_step_s(waiting, last_s)
                yield waiting.pop(0), last_s
        for count, trailing in enumerate(waiting, 1):
            yield trailing, last_s + count * self._period_s

    def _believed_s(
        self, stamped: Stamped, last_s: float, expected_s: float, pictures: Lookahead[Stamped]
    ) -> float | None:
        """The picture's time by its timestamp, or None if that is not to be believed."""
        if stamped.stamp_s is None:
            return None
        if self.origin_s is None:
            if self._is_stray_start(stamped.stamp_s, pictures):
                return None
            self.origin_s = stamped.stamp_s - expected_s
            return expected_s
        time_s = stamped.stamp_s - self.origin_s
        if time_s < last_s + _ROUNDING_S / 2:
            return None
        # It may end a pause. If it is a stray instead, those that follow will come before it.
        skipped = round((time_s - expected_s) / self._period_s)
        objections = 0
        following = itertools.islice(pictures.ahead(), min(max(2 * skipped, 0), _MAX_HELD))
        for count, later in enumerate(following, 1):
            later_s = math.inf if later.stamp_s is None else later.stamp_s - self.origin_s
            if last_s < later_s <= time_s:
                objections += later_s < time_s
                on_time = abs(later_s - expected_s - count * self._period_s) < self._period_s / 2
                if on_time or objections > 1:
                    return None
        return time_s

    def _is_stray_start(self, stamp_s: float, pictures: Lookahead[Stamped]) -> bool:
        following = itertools.islice(pictures.ahead(), _FIRST_WITNESSES)
        later_s = [later.stamp_s for later in following if later.stamp_s is not None]
        if sum(each_s < stamp_s for each_s in later_s) > 1:
            return True
        if len(later_s) < 2:
            return False
        # The next two are in step with each other, and leave no room for this one where it is.
        in_step = abs(later_s[1] - later_s[0] - self._period_s) < self._period_s / 4
        return in_step and later_s[0] - stamp_s < self._period_s / 4

    def _blind_step_s(self, waiting: list[Stamped], last_s: float) -> float:
        """The step to the oldest waiting picture, with no good timestamp in sight."""
        oldest_s = waiting[0].stamp_s
        newest_s = waiting[-1].stamp_s
        if self.origin_s is None or oldest_s is None or newest_s is None:
            return self._period_s
        rising = newest_s - oldest_s > len(waiting) * self._period_s / 2
        if rising and last_s + self.origin_s - oldest_s < _MAX_CATCHING_UP_S:
            return self._period_s / 4
        return self._period_s


def looped(play: Callable[[], Iterable[Frame]]) -> Iterator[Frame]:
    """Play again and again, with time running on. Stops if a pass gives nothing."""
    start_s = -1.0
    end_s = 0.0
    while end_s > start_s:
        start_s = end_s
        for frame in play():
            yield frame._replace(time_s=start_s + frame.time_s, pass_s=start_s)
            end_s = start_s + frame.time_s + frame.duration_s


def resampled(frames: Iterable[Frame], fps: float) -> Iterator[Frame]:
    """At each tick of `fps`, the picture then on show. The speed of playback does not change."""
    tick = 0
    for frame in frames:
        while tick == 0 or tick / fps < frame.time_s + frame.duration_s - _ROUNDING_S:
            yield frame._replace(time_s=tick / fps, duration_s=1 / fps)
            tick += 1
