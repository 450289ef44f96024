"""What the link can carry, from when each packet arrived. Both transports use it."""

import math
from collections import deque
from typing import NamedTuple

from gazecast.wire.rtp.control import Arrivals
from gazecast.wire.rtp.loss import LossMeter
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
# A receiver that is busy for a moment looks like a full link. So until the link has been full
# twice at about the same rate, the limit returns quickly.
_DOUBTFUL_GROWTH = 0.6
_SAME_RATE = 1.3
# A delay that backing off has not removed in this time is the path's own.
_NEW_PATH_S = 3.0
_BASE_S = 30.0
_OUTAGE_S = 0.25
_MAX_UNANSWERED = 8192
_ROUND_TRIP_MEMORY_S = 1.0
_FIRST_ROUND_TRIP_S = 1.0


class _Sent(NamedTuple):
    number: int
    time_s: float
    size: int


class _Arrival(NamedTuple):
    time_s: float
    """On the receiver's clock."""
    delay_s: float
    """On the way there, plus the offset between the two clocks."""
    total_bytes: int
    """Delivered by then."""


class Congestion:
    """Until a receiver reports arrivals, and while no queue stands, there is no limit."""

    def __init__(self) -> None:
        self.limit_bps = math.inf
        self.round_trip_s = math.inf
        """The longest of late, without any queue on the way to the receiver.

        Only that queue is the sender's doing. A slow way back must not hold frames up.
        """
        self.loss = LossMeter()
        self.heard_s = -math.inf
        """When a report last told of a packet that arrived."""
        self.delivered_bytes = 0
        self._next = 0
        self._unanswered: deque[_Sent] = deque(maxlen=_MAX_UNANSWERED)
        self._recent: deque[_Arrival] = deque(maxlen=_MAX_UNANSWERED)
        self._round_trips = _RecentMaximum(_ROUND_TRIP_MEMORY_S)
        # The least delays of the last period and of this one.
        self._bases_s = [math.inf, math.inf]
        self._base_until_s = -math.inf
        self._queued_since_s = math.inf
        self._cut_s = -math.inf
        self._full_bps = math.inf
        """The rate at which the link was last full."""
        self._full_before_bps = math.inf
        """The same for the time before, if the limit has grown a little in between."""
        self._has_grown = False

    def sent(self, size: int, now_s: float) -> int:
        """Note a packet that is leaving, and return its number. The first is 1."""
        self._next += 1
        self._unanswered.append(_Sent(self._next, now_s, size))
        return self._next

    def waited_s(self, now_s: float) -> float:
        """How long the oldest packet has gone without an answer. Any thread may ask."""
        try:
            return now_s - self._unanswered[0].time_s
        except IndexError:
            return -math.inf

    def overdue_s(self, now_s: float) -> float:
        """How much longer than a round trip the oldest packet has gone without an answer."""
        return self.waited_s(now_s) - self.round_trip_s

    def silent_s(self, now_s: float) -> float:
        """For how long answers have been due, and none at all has come."""
        if self.round_trip_s == math.inf:
            return self.waited_s(now_s) - _FIRST_ROUND_TRIP_S
        return min(self.overdue_s(now_s), now_s - self.heard_s)

    def room(self) -> float:
        """How many more bytes may be on their way."""
        window = self.limit_bps / 8 * (self.round_trip_s + MAX_UNANSWERED_S)
        if window == math.inf:
            return math.inf
        return window - sum(packet.size for packet in self._unanswered)

    def report(self, arrivals: Arrivals, now_s: float) -> None:
        """Take a receiver's report, and move the limit."""
        first = unwrap(arrivals.first, self._next)
        times_s = arrivals.times_s
        self.loss.correct(first, times_s)
        newest = None
        while self._unanswered and self._unanswered[0].number < first + len(times_s):
            packet = self._unanswered.popleft()
            if packet.number < first:  # Its report was lost, and it most likely was not.
                self.delivered_bytes += packet.size
                continue
            arrived_s = times_s[packet.number - first]
            if arrived_s is not None:
                self._arrived(packet, arrived_s)
                newest = packet
            elif now_s - packet.time_s < self.round_trip_s + 2 * _OUTAGE_S:
                self.loss.missed(packet.number, now_s)
        self.loss.settle(now_s)
        if newest is not None:
            self._adapt(now_s)
            queue_s = self._recent[-1].delay_s - min(self._bases_s)
            round_trip_s = max(now_s - newest.time_s - queue_s, 0)
            self.round_trip_s = self._round_trips.add(round_trip_s, now_s)
            self.heard_s = now_s

    def _arrived(self, packet: _Sent, arrived_s: float) -> None:
        self.loss.arrived()
        self.delivered_bytes += packet.size
        if self._recent and abs(arrived_s - self._recent[-1].time_s) > _OUTAGE_S:
            self._recent.clear()
        delay_s = arrived_s - packet.time_s
        self._recent.append(_Arrival(arrived_s, delay_s, self.delivered_bytes))
        self._bases_s[1] = min(self._bases_s[1], delay_s)

    def _adapt(self, now_s: float) -> None:
        while len(self._recent) > 2 and self._recent[1].time_s < self._recent[-1].time_s - _RATE_S:
            self._recent.popleft()
        queued = self._look_for_queue(now_s)
        # Some links drop instead of queueing.
        dropping = self.loss.take_alarm()
        if dropping or now_s - self._queued_since_s >= _STANDING_S / 2:
            self._cut(self._rate_bps(busy_only=not dropping), now_s)
        elif not queued and self.limit_bps < math.inf:
            self._grow(min(now_s - self.heard_s, 1))

    def _look_for_queue(self, now_s: float) -> bool:
        """Whether even the quickest recent packet has waited on its way."""
        since_s = self._recent[-1].time_s - _STANDING_S
        least_s = min(each.delay_s for each in self._recent if each.time_s >= since_s)
        if now_s >= self._base_until_s:  # Two clocks drift, so an old base expires.
            self._bases_s = [self._bases_s[1], least_s]
            self._base_until_s = now_s + _BASE_S
        # On a very slow link, one packet alone takes as long to cross.
        crossing_s = min(8 * MAX_PAYLOAD_BYTES / self._full_bps, QUEUE_S)
        queued = least_s - min(self._bases_s) > QUEUE_S + crossing_s
        self._queued_since_s = min(self._queued_since_s, now_s) if queued else math.inf
        if now_s - self._queued_since_s > _NEW_PATH_S:
            self._bases_s = [least_s, least_s]
            self._queued_since_s = math.inf
        return queued

    def _cut(self, rate_bps: float, now_s: float) -> None:
        if now_s - self._cut_s >= _CUT_EVERY_S and rate_bps < math.inf:
            self._cut_s = now_s
            if self._has_grown:
                outgrown = self.limit_bps > 2 * self._full_bps
                self._full_before_bps = math.inf if outgrown else self._full_bps
                self._has_grown = False
            self._full_bps = max(rate_bps, 1)
            self.limit_bps = max(BACK_OFF * rate_bps, MIN_BPS)

    def _grow(self, span_s: float) -> None:
        if not 1 / _SAME_RATE < self._full_bps / self._full_before_bps < _SAME_RATE:
            growth = _DOUBTFUL_GROWTH
        elif self.limit_bps < 1.1 * self._full_bps:
            growth = _NEAR_GROWTH
        else:
            growth = _FAR_GROWTH
        self.limit_bps *= 1 + growth * span_s
        self._has_grown = True
        rate_bps = self._rate_bps(busy_only=False)
        used_bps = rate_bps if rate_bps < math.inf else 0
        if self.limit_bps > 10 * max(self._full_bps, used_bps):
            self.limit_bps = math.inf

    def _rate_bps(self, *, busy_only: bool) -> float:
        """Of recent arrivals, or infinite if they are too few. Only a busy link shows its rate."""
        first = self._recent[0]
        last = self._recent[-1]
        if busy_only:
            for arrival in self._recent:
                if arrival.delay_s - min(self._bases_s) < QUEUE_S / 2:
                    first = arrival
        span_s = last.time_s - first.time_s
        if span_s <= _STANDING_S:
            return math.inf
        return 8 * (last.total_bytes - first.total_bytes) / span_s


class _RecentMaximum:
    """The largest of the values that were added in the last `span_s`."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._falling: deque[tuple[float, float]] = deque()

    def add(self, value: float, now_s: float) -> float:
        while self._falling and self._falling[-1][0] <= value:
            self._falling.pop()
        self._falling.append((value, now_s))
        while self._falling[0][1] < now_s - self._span_s:
            self._falling.popleft()
        return self._falling[0][0]
