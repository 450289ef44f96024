"""How many packets a link loses. One that is merely overtaken by others is not lost."""

from collections.abc import Sequence

CONGESTED_SHARE = 0.12
"""A link that keeps losing more than this is taken to be full."""

# A browser reports a gap at once, and the packet that fills it in its next report.
_DOUBT_S = 0.12
_MEMORY_PACKETS = 400
_FIRST_PACKETS = 50
# So many losses beyond the congested share raise the alarm. At 5 %, chance takes hours to.
_ALARM_PACKETS = 8.0


class LossMeter:
    """Call `arrived` or `missed` for each packet of a report, and then `settle`."""

    def __init__(self) -> None:
        self.share = 0.0
        """Of recent packets, with long bursts left out."""
        self._doubtful: dict[int, float] = {}
        """When each packet was reported missing, by its number."""
        self._arrived = 0
        self._counted = 0
        self._excess = 0.0

    def arrived(self) -> None:
        """Count a packet that has arrived."""
        self._arrived += 1

    def missed(self, number: int, now_s: float) -> None:
        """Note a packet that a report says is missing. A later report may still find it."""
        self._doubtful[number] = now_s

    def correct(self, first: int, times_s: Sequence[float | None]) -> None:
        """Clear the doubtful packets that have an arrival time here. `first` numbers the first."""
        if not self._doubtful:
            return
        for number, time_s in enumerate(times_s, first):
            if time_s is not None and self._doubtful.pop(number, None) is not None:
                self._arrived += 1

    def settle(self, now_s: float) -> None:
        """Count as lost what has been missing for long enough."""
        lost = [number for number, since_s in self._doubtful.items() if now_s - since_s > _DOUBT_S]
        for number in lost:
            del self._doubtful[number]
        packets = self._arrived + len(lost)
        scattered = min(len(lost), 1 + self._arrived // 4)
        self._arrived = 0
        self._counted += packets
        memory = max(min(self._counted, _MEMORY_PACKETS), _FIRST_PACKETS, packets)
        self.share += (scattered - self.share * packets) / memory
        self._excess = max(self._excess + len(lost) - CONGESTED_SHARE * packets, 0)

    def take_alarm(self) -> bool:
        """Whether loss has been above the congested share for longer than chance explains."""
        if self._excess < _ALARM_PACKETS:
            return False
        self._excess = 0.0
        return True
