"""Keeps frames from queueing on the websocket. It has no clock: callers pass the time in.

TCP takes whatever it is given, and delivers it however late. So the viewer acknowledges each
message, and no frame is coded while one is overdue. The acknowledgements also show what the link
carries, in the same way as arrival reports do for RTP.
"""

import math
from collections import deque

from gazecast.wire.pieces import MAX_PIECE_BYTES
from gazecast.wire.rtp.congestion import Congestion
from gazecast.wire.rtp.control import Arrivals

MAX_OVERDUE_S = 0.1
"""Beyond the round trip. After that, no new frame is sent."""
MAX_UNACKNOWLEDGED_BYTES = 4 << 20
"""From here on no new frame is sent either, however long the round trip."""

_FIRST_ROUND_TRIP_S = 0.15
# A piece is about this long on the link, so that a full link's rate shows within a few frames.
_PIECE_S = 0.02
_MIN_PIECE_BYTES = 1200
_MAX_PIECES = 64
_RATE_S = 1.0


class Flow:
    """One viewer's binary messages that are on their way."""

    def __init__(self, max_overdue_s: float = MAX_OVERDUE_S) -> None:
        self.messages_sent = 0
        self.unacknowledged_bytes = 0
        self._max_overdue_s = max_overdue_s
        self._congestion = Congestion()
        self._sizes: deque[int] = deque()
        self._delivered: deque[tuple[float, int]] = deque()
        """Recent acknowledgements: when each came, and the bytes delivered by then."""

    @property
    def limit_bps(self) -> float:
        """What the link carries of video. Infinite while no limit has shown."""
        return self._congestion.limit_bps

    def blocked(self, now_s: float) -> bool:
        """Whether another frame would only queue."""
        too_late = self.overdue_s(now_s) > self._max_overdue_s
        return too_late or self.unacknowledged_bytes >= MAX_UNACKNOWLEDGED_BYTES

    def overdue_s(self, now_s: float) -> float:
        """How much longer than a round trip the oldest message has gone unacknowledged."""
        round_trip_s = self._congestion.round_trip_s
        if round_trip_s == math.inf:
            round_trip_s = _FIRST_ROUND_TRIP_S
        return self._congestion.waited_s(now_s) - round_trip_s

    def piece_bytes(self, frame_bytes: int) -> int:
        """How large the pieces of such a frame should be."""
        recent_bytes = self._delivered[-1][1] - self._delivered[0][1] if self._delivered else 0
        by_rate = round(recent_bytes / _RATE_S * _PIECE_S)
        by_count = math.ceil(frame_bytes / _MAX_PIECES)
        return min(max(by_rate, by_count, _MIN_PIECE_BYTES), MAX_PIECE_BYTES)

    def sent(self, video_bytes: int, now_s: float) -> None:
        """Note a message that is leaving. Sound counts as 0 bytes: the limit is for the video."""
        self.messages_sent += 1
        self.unacknowledged_bytes += video_bytes
        self._sizes.append(video_bytes)
        self._congestion.sent(video_bytes, now_s)

    def acknowledged(self, count: int, arrived_s: float, now_s: float) -> None:
        """Learn that `count` messages had arrived in all by `arrived_s`, on the viewer's clock."""
        before = self.messages_sent - len(self._sizes)
        if not before < count <= self.messages_sent:
            return
        for _ in range(count - before):
            self.unacknowledged_bytes -= self._sizes.popleft()
        self._congestion.report(Arrivals(before + 1, [arrived_s] * (count - before)), now_s)
        self._delivered.append((now_s, self._congestion.delivered_bytes))
        while self._delivered[0][0] < now_s - _RATE_S:
            self._delivered.popleft()
