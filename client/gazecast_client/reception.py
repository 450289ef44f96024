"""Counts the frames that arrive and appear, and saves them if asked."""

import math
from collections import deque
from dataclasses import dataclass

from gazecast.clock import now_s
from gazecast.codecs.h264.mp4 import Mp4Writer, OpusTrack
from gazecast.codecs.h264.stream import CLOCK_HZ, is_keyframe
from gazecast.codecs.wavelet.file import WaveletWriter
from gazecast.video.sound import RATE_HZ

_RECENT_S = 1.0


@dataclass
class Reception:
    """The network thread calls `received`, the display's thread `shown`."""

    period_s: float
    mp4: Mp4Writer | None = None
    opus: OpusTrack | None = None
    wavelet: WaveletWriter | None = None
    sounds_received: int = 0
    frames_received: int = 0
    frames_shown: int = 0
    first_shown_s: float | None = None
    recent_kbps: float = 0.0
    longest_gap_s: float = 0.0

    def __post_init__(self) -> None:
        self._bytes = self._ticks = 0
        self._rtp: int | None = None
        self._last_shown_s = 0.0
        self._origin_s = math.inf
        self._sound: tuple[int, float] | None = None
        self._recent: deque[tuple[float, int]] = deque()

    def restart(self) -> None:
        """Another connection's timestamps follow. The gap between the two is kept."""
        self._rtp = self._sound = None

    def received(self, data: bytes, rtp: int) -> float:
        """Returns the frame's time, counted from the first."""
        if self._rtp is not None:
            self._ticks += (rtp - self._rtp) % 2**32
        elif self.frames_received:
            self._ticks = max(round((now_s() - self._origin_s) * CLOCK_HZ), self._ticks + 1)
        self._rtp = rtp
        time_s = self._ticks / CLOCK_HZ
        self._origin_s = min(self._origin_s, now_s() - time_s)
        self.frames_received += 1
        self._bytes += len(data)

        self._recent.append((time_s, len(data)))
        while self._recent[0][0] < time_s - _RECENT_S:
            self._recent.popleft()
        span_s = time_s - self._recent[0][0] + self.period_s
        self.recent_kbps = sum(size for _, size in self._recent) * 8 / span_s / 1000

        if self.mp4 is not None and (self.mp4.frames or is_keyframe(data)):
            self.mp4.write(data, time_s, self.period_s)
        if self.wavelet is not None:
            self.wavelet.write(data, time_s, self.period_s)
        return time_s

    def heard(self, data: bytes, rtp: int) -> float:
        """Returns the packet's time. The two RTP clocks are tied by when the first one came."""
        if self._sound is None:
            self._sound = rtp, max(now_s() - self._origin_s, 0)
        last_rtp, last_s = self._sound
        time_s = last_s + ((rtp - last_rtp + 2**31) % 2**32 - 2**31) / RATE_HZ
        self._sound = rtp, time_s
        self.sounds_received += 1
        if self.opus is not None:
            self.opus.write(data, time_s)
        return time_s

    def shown(self, time_s: float) -> None:
        if self.first_shown_s is None:
            self.first_shown_s = self._last_shown_s = time_s
        self.longest_gap_s = max(self.longest_gap_s, time_s - self._last_shown_s)
        self._last_shown_s = time_s
        self.frames_shown += 1

    @property
    def seconds(self) -> float:
        """From the first frame's appearance to the end of the last's."""
        if self.first_shown_s is None:
            return 0.0
        return self._last_shown_s - self.first_shown_s + self.period_s

    @property
    def kbps(self) -> float:
        """The frames alone, without the headers of RTP and below."""
        return self._bytes * 8 / (self._ticks / CLOCK_HZ + self.period_s) / 1000
