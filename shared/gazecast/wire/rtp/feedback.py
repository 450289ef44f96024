"""What a receiver keeps in order to tell the sender of arrivals, and to ask for repairs."""

import math
from dataclasses import dataclass

from gazecast.wire.rtp import control, packets

REPORT_EVERY_S = 0.04
MIN_REORDERING_S = 0.005
"""A gap is given at least this long to fill by itself before a repair is asked for."""

_MAX_REORDERING_S = 0.04
_MAX_TRIES = 10
# A request is small, and losing it would cost a round trip. So the first is repeated at once.
_REPEAT_S = 0.004
_HALF_A_REPORT = control.MAX_REPORTED // 2


class ArrivalLog:
    """When packets came, by their transport-wide numbers."""

    def __init__(self) -> None:
        self._times_s: dict[int, float] = {}
        self._first = 0
        """Where the next report starts."""
        self._newest = 0
        self._fresh = 0
        self._reports = 0
        self._reported_s = -math.inf

    def add(self, short: int, now_s: float) -> None:
        """Note a packet. One that was reported missing is reported again, as browsers do."""
        number = packets.unwrap(short, self._newest)
        if number > self._newest - _HALF_A_REPORT and number not in self._times_s:
            self._times_s[number] = now_s
            self._first = min(self._first, number)
            self._newest = max(self._newest, number)
            self._fresh += 1

    def report(self, ssrc: int, now_s: float) -> bytes | None:
        """The RTCP packet that tells of them, if one is due."""
        rested = now_s - self._reported_s >= REPORT_EVERY_S
        if not self._fresh or not (rested or self._fresh >= _HALF_A_REPORT):
            return None
        oldest = self._newest + 1 - control.MAX_REPORTED
        self._times_s = {number: s for number, s in self._times_s.items() if number >= oldest}
        first = max(self._first, oldest)
        times_s = {number: s for number, s in self._times_s.items() if number >= first}
        self._first = self._newest + 1
        self._fresh = 0
        self._reported_s = now_s
        self._reports += 1
        return control.arrivals_report(ssrc, self._reports, first, times_s)


@dataclass
class _Gap:
    seen_s: float
    asked_s: float = -math.inf
    tries: int = 0


class Gaps:
    """The packets that are missing, by their sequence numbers."""

    def __init__(self, round_trip_s: float) -> None:
        """`round_trip_s` is a first guess. Repairs correct it."""
        self.round_trip_s = round_trip_s
        self._reordering_s = MIN_REORDERING_S
        self._gaps: dict[int, _Gap] = {}

    def __len__(self) -> int:
        return len(self._gaps)

    def open(self, sequences: range, now_s: float) -> None:
        """Note packets that a later one has overtaken."""
        for sequence in sequences:
            self._gaps[sequence] = _Gap(now_s)

    def came_late(self, sequence: int, now_s: float) -> None:
        """Learn from a packet that has come by itself how long others may take."""
        gap = self._gaps.get(sequence)
        if gap is not None and now_s - gap.seen_s < _MAX_REORDERING_S:
            self._reordering_s = max(self._reordering_s, 1.25 * (now_s - gap.seen_s))

    def came_again(self, sequence: int, now_s: float) -> None:
        """Learn the round trip from a repair, unless it could answer either of two requests."""
        gap = self._gaps.get(sequence)
        if gap is not None and gap.tries in (1, 2):
            self.round_trip_s += (now_s - gap.asked_s - self.round_trip_s) / 4

    def close(self, sequence: int) -> None:
        """Stop asking for a packet."""
        self._gaps.pop(sequence, None)

    def close_before(self, start: int) -> None:
        """Stop asking for all packets before this one."""
        self._gaps = {sequence: gap for sequence, gap in self._gaps.items() if sequence >= start}

    def request(self, ssrc: int, now_s: float) -> bytes | None:
        """The RTCP packet that asks for those that are due, if any is."""
        due = [sequence for sequence, gap in self._gaps.items() if now_s >= self._due_s(gap)]
        del due[_HALF_A_REPORT:]
        for sequence in due:
            self._gaps[sequence].asked_s = now_s
            self._gaps[sequence].tries += 1
        return control.repair_request(ssrc, due) if due else None

    def _due_s(self, gap: _Gap) -> float:
        if gap.tries == 0:
            return gap.seen_s + self._reordering_s
        if gap.tries == 1:
            return gap.asked_s + _REPEAT_S
        if gap.tries < _MAX_TRIES:
            return gap.asked_s + 1.25 * self.round_trip_s + 0.02
        return math.inf
