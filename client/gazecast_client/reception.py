"""Puts the frames and sound that arrive on one clock, and counts what arrives and appears."""

import math
from collections import deque

from gazecast.clock import Clock, now_s
from gazecast.codecs.codec import CLOCK_HZ
from gazecast.video.sound import RATE_HZ
from gazecast.wire.messages import is_later

_RECENT_S = 1.0


class Reception:
    """The network's thread calls `received` and `heard`, and the display's thread `shown`."""

    def __init__(self, period_s: float, clock: Clock = now_s) -> None:
        """`period_s` is the usual time between two frames."""
        self.period_s = period_s
        self.sounds_received = 0
        self.frames_received = 0
        self.frames_shown = 0
        self.first_shown_s: float | None = None
        self.recent_kbps = 0.0
        self.longest_gap_s = 0.0
        """Between the appearance of two frames, or after the last if viewing was cut short."""
        self._clock = clock
        self._bytes = 0
        self._ticks = 0
        self._rtp: int | None = None
        self._last_shown_s = 0.0
        self._last_received_s = math.inf
        self._final_gap_s = 0.0
        self._origin_s = math.inf
        self._sound: tuple[int, float] | None = None
        self._recent: deque[tuple[float, int]] = deque()

    def restart(self) -> None:
        """Expect another connection's timestamps. The gap between the two is kept."""
        self._rtp = None
        self._sound = None

    def received(self, data: bytes, rtp: int) -> float:
        """Count a frame, and return its time from the first."""
        if self._rtp is not None:
            self._ticks += (rtp - self._rtp) % 2**32
        elif self.frames_received:
            self._ticks = max(round((self._clock() - self._origin_s) * CLOCK_HZ), self._ticks + 1)
        self._rtp = rtp
        self._last_received_s = self._clock()
        time_s = self.newest_s
        self._origin_s = min(self._origin_s, self._clock() - time_s)
        self.frames_received += 1
        self._bytes += len(data)

        self._recent.append((time_s, len(data)))
        while self._recent[0][0] < time_s - _RECENT_S:
            self._recent.popleft()
        span_s = time_s - self._recent[0][0] + self.period_s
        self.recent_kbps = sum(size for _, size in self._recent) * 8 / span_s / 1000
        return time_s

    def heard(self, rtp: int) -> float:
        """Count a packet of sound, and return its time on the frames' clock.

        The two clocks are tied by when the first packet came.
        """
        if self._sound is None:
            self._sound = rtp, max(self._clock() - self._origin_s, 0)
        last_rtp, last_s = self._sound
        time_s = last_s + ((rtp - last_rtp + 2**31) % 2**32 - 2**31) / RATE_HZ
        self._sound = rtp, time_s
        self.sounds_received += 1
        return time_s

    def shown(self, time_s: float) -> None:
        """Count a frame that has appeared."""
        if self.first_shown_s is None:
            self.first_shown_s = time_s
            self._last_shown_s = time_s
        self.longest_gap_s = max(self.longest_gap_s, time_s - self._last_shown_s)
        self._last_shown_s = time_s
        self.frames_shown += 1

    @property
    def newest_s(self) -> float:
        """The time of the newest frame that has arrived, from the first."""
        return self._ticks / CLOCK_HZ

    def has_reached(self, rtp: int) -> bool:
        """Whether the frame with this timestamp has arrived, or a later one has."""
        return self._rtp is not None and not is_later(rtp, self._rtp)

    def cut_short(self) -> None:
        """Say that viewing ends now, before the stream has. A freeze that still lasts counts."""
        if self.frames_shown:
            self._final_gap_s = self._clock() - max(self._last_received_s, self._last_shown_s)
            self.longest_gap_s = max(self.longest_gap_s, self._final_gap_s)

    @property
    def seconds(self) -> float:
        """From the first frame's appearance to the end of the last's."""
        if self.first_shown_s is None:
            return 0.0
        return self._last_shown_s - self.first_shown_s + max(self.period_s, self._final_gap_s)

    @property
    def kbps(self) -> float:
        """The frames alone, without the headers of RTP and below."""
        return self._bytes * 8 / (self.newest_s + self.period_s) / 1000
