"""Whether the cores have room for another viewer, judged by what those who are watching cost."""

import math
from typing import NamedTuple

_MEMORY_S = 5.0
# A stream's first moments say little about its cost.
_MIN_WATCHED_S = 2.0
_USABLE = 0.95
# Beside their share of the event loop, a broadcast's viewer costs a little in the coder's
# thread, for their window and their map.
_BROADCAST_COST_PER_LOOP = 1.25


class CpuTime(NamedTuple):
    """Processor time that has been used."""

    total_s: float = 0.0
    loop_s: float = 0.0
    """The part of it on event loops, which handle viewers' messages and packets."""

    def plus(self, other: "CpuTime") -> "CpuTime":
        """The sum of the two."""
        return CpuTime(self.total_s + other.total_s, self.loop_s + other.loop_s)

    def since(self, earlier: "CpuTime") -> "CpuTime":
        """What was used after an earlier reading."""
        return CpuTime(self.total_s - earlier.total_s, self.loop_s - earlier.loop_s)


class Load:
    """It has no clock: callers pass the times in. With 0 cores, there is always room."""

    def __init__(self, cores: int, *, broadcast: bool = False) -> None:
        self._cores = cores
        self._broadcast = broadcast
        self._playing = 0
        self._steady_s = 0.0
        """For how long just so many have been playing."""
        # Sums in which the past counts less and less.
        self._span_s = 0.0
        self._watched_s = 0.0
        self._own_cpu_s = 0.0
        """What grows with each viewer."""
        self._shared_cpu_s = 0.0
        """What does not: a broadcast's decoding and encoding."""

    def add(self, span_s: float, used: CpuTime, viewers: int) -> None:
        """For `span_s`, so many viewers were playing, and the server used this much."""
        self._steady_s = span_s + (self._steady_s if viewers == self._playing else 0)
        self._playing = viewers
        kept = math.exp(-span_s / _MEMORY_S)
        if not viewers:  # What the last ones cost must not keep the next out.
            kept = 0.0
            span_s = 0.0
            used = CpuTime()
        own_s = used.total_s
        if self._broadcast:
            own_s = min(own_s, _BROADCAST_COST_PER_LOOP * used.loop_s)
        self._span_s = kept * self._span_s + span_s
        self._watched_s = kept * self._watched_s + viewers * span_s
        self._own_cpu_s = kept * self._own_cpu_s + own_s
        self._shared_cpu_s = kept * self._shared_cpu_s + used.total_s - own_s

    def too_soon(self, viewers: int) -> bool:
        """Whether one more than `viewers` should wait for a measurement before being judged."""
        if not viewers or not self._cores:
            return False
        if self._watched_s < _MIN_WATCHED_S:
            # Until their cost is known, each is reckoned at two cores, which few streams can use.
            return viewers >= max(self._cores // 2, 1)
        # A broadcast's first viewers seem dearer than later ones. So before it turns anyone away,
        # it measures those whom it has just taken.
        settled = viewers <= self._playing and self._steady_s >= _MIN_WATCHED_S
        return self._broadcast and not settled and not self._fits(viewers + 1)

    def has_room(self, viewers: int) -> bool:
        """For one more than `viewers`, as far as is known. The first is always taken."""
        if not viewers or not self._cores or self._watched_s < _MIN_WATCHED_S:
            return True
        return self._fits(viewers + 1) or self.too_soon(viewers)

    def _fits(self, viewers: int) -> bool:
        own_cores = viewers * self._own_cpu_s / self._watched_s
        if self._broadcast and own_cores > _USABLE:  # One Python process does all of that part.
            return False
        return own_cores + self._shared_cpu_s / self._span_s <= _USABLE * self._cores
