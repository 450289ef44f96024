"""What the link can carry, from when each packet arrived."""

import math
from collections import deque

from gazecast.wire.rtp.control import Arrivals
from gazecast.wire.rtp.packets import MAX_PAYLOAD_BYTES, unwrap

MIN_BPS = 50_000.0
QUEUE_S = 0.03
"""A queue that never gets shorter than this means that the link is full."""
BACK_OFF = 0.8
"""The share of a full link's rate that is then used."""
MAX_UNANSWERED_S = 0.2
"""Beyond the round trip. After that, no new frame is sent."""

_STANDING_S = 0.12
_RATE_S = 0.3
_CUT_EVERY_S = 0.3
# Per second: slowly while near the rate at which the link was last full, and then faster.
_NEAR_GROWTH = 0.05
_FAR_GROWTH = 0.3
_CONGESTED_LOSS = 0.12
# A delay that backing off has not removed in this time is the path's own.
_NEW_PATH_S = 3.0
_BASE_S = 30.0
_OUTAGE_S = 0.25
_MAX_UNANSWERED = 8192


class Congestion:
    """Until a receiver reports arrivals, and while no queue stands, there is no limit."""

    def __init__(self) -> None:
        self.limit_bps = math.inf
        self.round_trip_s = math.inf
        self.loss = 0.0
        """The recent share of packets lost, with bursts left out."""
        self.heard_s = -math.inf
        self._next = 0
        self._unanswered: deque[tuple[int, float, int]] = deque(maxlen=_MAX_UNANSWERED)
        # Arrival time, delay plus the clocks' offset, and the bytes delivered by then.
        self._recent: deque[tuple[float, float, int]] = deque(maxlen=_MAX_UNANSWERED)
        self._bytes = self._counted = self._lost = 0
        self._bases_s = [math.inf, math.inf]
        self._base_until_s = -math.inf
        self._queued_s = math.inf
        self._cut_s = -math.inf
        self._full_bps = math.inf

    def sent(self, size: int, now_s: float) -> int:
        """Returns the packet's transport-wide number."""
        self._next += 1
        self._unanswered.append((self._next, now_s, size))
        return self._next

    def overdue_s(self, now_s: float) -> float:
        """How much longer than a round trip the oldest packet has gone without an answer."""
        try:  # The encoder's thread asks too.
            return now_s - self._unanswered[0][1] - self.round_trip_s
        except IndexError:
            return -math.inf

    def room(self) -> float:
        """How many more bytes may be on their way."""
        if math.inf in (self.limit_bps, self.round_trip_s):
            return math.inf
        window = self.limit_bps / 8 * (self.round_trip_s + MAX_UNANSWERED_S)
        return window - sum(size for _, _, size in self._unanswered)

    def report(self, arrivals: Arrivals, now_s: float) -> None:
        first = unwrap(arrivals.first, self._next)
        times_s = arrivals.times_s
        heard = lost = 0
        while self._unanswered and self._unanswered[0][0] < first + len(times_s):
            number, sent_s, size = self._unanswered.popleft()
            if number < first:  # Its report was lost, and it most likely was not.
                self._bytes += size
            elif (arrived_s := times_s[number - first]) is None:
                lost += now_s - sent_s < self.round_trip_s + 2 * _OUTAGE_S
            else:
                heard = heard + 1
                self._bytes = self._bytes + size
                self.round_trip_s = min(self.round_trip_s, now_s - sent_s)
                if self._recent and abs(arrived_s - self._recent[-1][0]) > _OUTAGE_S:
                    self._recent.clear()
                self._recent.append((arrived_s, arrived_s - sent_s, self._bytes))
                self._bases_s[1] = min(self._bases_s[1], arrived_s - sent_s)
        if heard:
            self.loss += (min(lost, 1 + heard // 4) - self.loss * (heard + lost)) / max(
                400, heard + lost
            )
            self._counted = self._counted + heard + lost
            self._lost = self._lost + lost
            self._adapt(now_s)
            self.heard_s = now_s

    def _adapt(self, now_s: float) -> None:
        recent = self._recent
        newest_s = recent[-1][0]
        while len(recent) > 2 and recent[1][0] < newest_s - _RATE_S:
            recent.popleft()
        least_s = min(delay_s for time_s, delay_s, _ in recent if time_s >= newest_s - _STANDING_S)

        if now_s >= self._base_until_s:  # Two clocks drift, so an old base expires.
            self._bases_s = [self._bases_s[1], least_s]
            self._base_until_s = now_s + _BASE_S
        # On a very slow link, one packet alone takes as long to cross.
        crossing_s = min(8 * MAX_PAYLOAD_BYTES / self._full_bps, QUEUE_S)
        queued = least_s - min(self._bases_s) > QUEUE_S + crossing_s
        self._queued_s = min(self._queued_s, now_s) if queued else math.inf
        if now_s - self._queued_s > _NEW_PATH_S:
            self._bases_s = [least_s, least_s]
            self._queued_s = math.inf
            self.round_trip_s = math.inf
        # A link that drops instead of queueing.
        lossy = self._counted >= 60 and self._lost > _CONGESTED_LOSS * self._counted
        if self._counted >= 60:
            self._counted = self._lost = 0

        if lossy or now_s - self._queued_s >= _STANDING_S / 2:
            due = now_s - self._cut_s >= _CUT_EVERY_S
            if due and (rate_bps := self._rate_bps(busy_only=not lossy)) < math.inf:
                self._cut_s = now_s
                self._full_bps = rate_bps
                self.limit_bps = max(BACK_OFF * rate_bps, MIN_BPS)
        elif not queued:
            growth = _NEAR_GROWTH if self.limit_bps < 1.1 * self._full_bps else _FAR_GROWTH
            self.limit_bps *= 1 + growth * min(now_s - self.heard_s, 1)
            rate_bps = self._rate_bps(busy_only=False)
            if self.limit_bps > 10 * max(self._full_bps, rate_bps if rate_bps < math.inf else 0):
                self.limit_bps = math.inf

    def _rate_bps(self, *, busy_only: bool) -> float:
        """Of recent arrivals, or infinite if they are too few. Only a busy link shows its rate."""
        first = self._recent[0]
        last = self._recent[-1]
        for arrival in self._recent if busy_only else ():
            if arrival[1] - min(self._bases_s) < QUEUE_S / 2:
                first = arrival
        span_s = last[0] - first[0]
        return 8 * (last[2] - first[2]) / span_s if span_s > _STANDING_S else math.inf
