"""When the packets of a live source are due. Times are passed in, and nothing here waits."""

import math
from typing import Literal

Track = Literal["pictures", "sound"]

# A step back of less than this is jitter.
_STEP_BACK_S = 0.1
# Timestamps that are further apart than this are on different clocks.
_UNRELATED_S = 10.0
# Pictures and sound of one moment lie within about this of each other in a recording.
_INTERLEAVING_S = 1.0
# Less than this between the two tracks is not worth an older picture.
_MIN_SKEW_S = 0.08
# For so long, a skew is remembered, and so is the quickest passage of a packet.
_SKEW_MEMORY_S = 30
_TRANSIT_MEMORY_S = 3


class Pacer:
    """Holds a recording, which can be read faster than it plays, to its own speed."""

    def __init__(self) -> None:
        self._last_s: dict[Track, float] = {}
        self._origins_s: dict[Track, float] = {}
        self._newest_origin_s = math.inf

    def wait_s(self, track: Track, stamp_s: float, now_s: float) -> float:
        """How long to wait before passing on a packet with this timestamp."""
        stepped_back = stamp_s < self._last_s.get(track, -math.inf) - _STEP_BACK_S
        self._last_s[track] = stamp_s
        origin_s = self._origins_s.get(track, self._newest_origin_s)
        if stepped_back or abs(origin_s + stamp_s - now_s) > _UNRELATED_S:
            # The clock has restarted. The other track may have shown already where it now stands.
            shown = self._newest_origin_s != origin_s
            if not (shown and abs(self._newest_origin_s + stamp_s - now_s) <= _INTERLEAVING_S):
                self._newest_origin_s = now_s - stamp_s
            origin_s = self._newest_origin_s
        self._origins_s[track] = origin_s
        return origin_s + stamp_s - now_s


class Aligner:
    """Brings pictures and sound together again that left their source apart.

    A muxer may gather a third of a second of sound before it writes any, or write a fragment's
    sound after all of its pictures. That skew is measured between timestamps, so that a stall of
    the network is not mistaken for it, and whichever track is ahead waits for the other.
    """

    def __init__(self) -> None:
        self._last_s: dict[Track, float] = {}
        self._skews = _RecentPeak(_SKEW_MEMORY_S)
        self._earliness = {track: _RecentPeak(_TRANSIT_MEMORY_S) for track in ("pictures", "sound")}

    def due_s(self, track: Track, stamp_s: float, now_s: float) -> float:
        """When a packet that has just come belongs. That is in the past if it came late."""
        step_s = stamp_s - self._last_s.get(track, stamp_s)
        self._last_s[track] = stamp_s
        if step_s < -_STEP_BACK_S or (track == "sound" and step_s > _INTERLEAVING_S):
            # While only one track had jumped, the two seemed far apart.
            self._skews.forget_since(now_s - 2 * _INTERLEAVING_S)
            for earliness in self._earliness.values():
                earliness.forget_since(-math.inf)
        elif (behind_s := max(self._last_s.values()) - stamp_s) < _UNRELATED_S:
            self._skews.add(behind_s, now_s)

        self._earliness[track].add(stamp_s - now_s, now_s)
        own_s = self._earliness[track].peak(now_s)
        earliest_s = max(earliness.peak(now_s) for earliness in self._earliness.values())
        if earliest_s - own_s >= _UNRELATED_S:
            earliest_s = own_s
        skew_s = self._skews.peak(now_s)
        return stamp_s - earliest_s + (skew_s if skew_s > _MIN_SKEW_S else 0)


class _RecentPeak:
    """The highest of the values of the last few seconds."""

    def __init__(self, memory_s: int) -> None:
        self._memory_s = memory_s
        self._by_second: dict[int, float] = {}

    def add(self, value: float, now_s: float) -> None:
        second = math.floor(now_s)
        self._by_second[second] = max(value, self._by_second.get(second, value))

    def peak(self, now_s: float) -> float:
        """Minus infinity if there is none."""
        oldest = math.floor(now_s) - self._memory_s
        self._by_second = {at: peak for at, peak in self._by_second.items() if at >= oldest}
        return max(self._by_second.values(), default=-math.inf)

    def forget_since(self, time_s: float) -> None:
        self._by_second = {at: peak for at, peak in self._by_second.items() if at + 1 <= time_s}
