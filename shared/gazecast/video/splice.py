"""Puts the packets of pictures and sound on one clock that never restarts.

Where recordings were joined, their timestamps start again. Both streams must then move by the
same amount, or they part. Pictures and sound are read on different threads, so each reader runs
a `Splicer` over the packets of both, and the two reach the same answers without talking.

A jump that the clock comes back from is no restart: those timestamps are strays, and are erased.
Packets are small, so this can look much further ahead than a decoder could. It judges by decoding
times, which in a sound file only ever rise, and so leaves such a file as it is. `timing` and
`sound` then place what has no timestamp, and mend the faults too small to be seen here.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import av
from av.audio.stream import AudioStream
from av.video.stream import VideoStream

from gazecast.video.lookahead import Lookahead

Packet: TypeAlias = "av.Packet[Any]"

SOUND_OVERHANG_S = 0.1
"""Sound often ends up to this much after the pictures, only because its packets are whole."""

# A step that is within this of the expected one is no jump.
_TOLERANCE_S = 0.1
# Matroska stores no decoding times. After a fault, FFmpeg's guesses are out by a few pictures.
_REORDERED_PICTURES = 4
# Encoders show a picture fewer packets than this after decoding it: nearly all, and all.
_USUAL_REORDERING = 18
_MAX_REORDERING = 34
# The longest runs of strays that are recognised: anywhere, at either end, and at a varying rate.
_MAX_STRAYS = 250
_MAX_OUTER_STRAYS = 16
_MAX_IRREGULAR_STRAYS = 2
# Pictures and sound of the same moment lie within about this of each other in a file.
_INTERLEAVING_S = 1.0
_MAX_AHEAD_PACKETS = 2000
_MAX_AHEAD_BYTES = 32 << 20


@dataclass
class _Lane:
    """One stream's place on the common clock."""

    index: int
    period_s: float
    """What a packet usually lasts."""
    tolerance_s: float
    offset_s: float = 0.0
    """From its own timestamps to the common clock."""
    first_s: float | None = None
    """Its first timestamp that was believed."""
    last_s: float | None = None
    """Its newest timestamp that was believed."""
    steady: bool = False
    """Whether the step to that one was as expected."""
    first_wait_s: float | None = None
    """How long after its decoding its first packet is shown."""
    end_s: float = -math.inf
    """On the common clock."""
    strays: int = 0
    """How many of its next packets are known to be strays."""

    @property
    def position_s(self) -> float:
        return -math.inf if self.last_s is None else self.last_s + self.offset_s


class _Jump(NamedTuple):
    """A step that the clock does not come back from."""

    place: int
    """Of the first packet after it."""
    from_s: float
    to_s: float


class Splicer:
    """Corrects the timestamps of one pass through a file."""

    def __init__(
        self, video: VideoStream, audio: AudioStream | None, fps: float, max_gap_s: float
    ) -> None:
        """A gap in both streams that is longer than `max_gap_s` is a restart, and not a pause."""
        self.repaired = False
        """Whether any timestamp has been changed."""
        self._max_gap_s = max_gap_s
        reordering_s = _REORDERED_PICTURES / fps if video.codec_context.has_b_frames else 0
        self._video = _Lane(video.index, 1 / fps, max(_TOLERANCE_S, reordering_s))
        self._audio = _Lane(-1 if audio is None else audio.index, 0.02, _TOLERANCE_S)

    @property
    def sound_end_s(self) -> float:
        """Where the sound that has passed so far ends. Minus infinity if there was none."""
        return self._audio.end_s

    @property
    def pictures_end_s(self) -> float:
        """The same for the pictures."""
        return self._video.end_s

    def spliced(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        """The same packets in the same order, with their timestamps on the common clock."""
        self._packets = Lookahead(packets)
        for packet in self._packets:
            lane = self._video if packet.stream.index == self._video.index else self._audio
            if lane is self._audio and packet.duration:
                lane.period_s = _seconds(packet, packet.duration)
            if not packet.is_discard:  # What an edit list cuts out overlaps what it keeps.
                self._follow(lane, packet)
            if ticks := round(lane.offset_s / packet.time_base):
                packet.pts = None if packet.pts is None else packet.pts + ticks
                packet.dts = None if packet.dts is None else packet.dts + ticks
            yield packet

    def _follow(self, lane: _Lane, packet: Packet) -> None:
        stamp_s = _stamp_s(packet)
        if stamp_s is not None and not lane.strays and not _is_regular(lane, lane.last_s, stamp_s):
            lane.strays = self._count_strays(lane, packet)
            if not lane.strays:
                self._choose_offset(lane, packet, stamp_s)
        if lane.strays:
            lane.strays -= 1
            packet.pts = None
            packet.dts = None
            self.repaired = True
            stamp_s = None
        if stamp_s is not None:
            if lane.first_s is None:
                lane.first_s = stamp_s
            lane.steady = _is_regular(lane, lane.last_s, stamp_s)
            lane.last_s = stamp_s
            if self._is_shown_impossibly_late(lane, packet):
                packet.pts = round((stamp_s + (lane.first_wait_s or 0)) / packet.time_base)
                self.repaired = True
            lane.end_s = max(lane.end_s, self._end_s(lane, packet))
        else:
            lane.end_s += lane.period_s

    def _count_strays(self, lane: _Lane, packet: Packet) -> int:
        """How many packets are strays, from this one on, whose step was not as expected."""
        if lane.last_s is None:
            return self._count_first_strays(lane, packet)
        stamp_s = _stamp_s(packet)
        if stamp_s is None or abs(stamp_s - lane.last_s) <= lane.tolerance_s:
            return 0
        stamps_s = [stamp_s, *map(_stamp_s, self._ahead(lane, _MAX_STRAYS))]
        count = _strays_before_return(lane, lane.last_s, stamps_s)
        if not count and self._overshoots_the_end(lane, stamp_s + lane.offset_s):
            return len(stamps_s)
        return count

    def _overshoots_the_end(self, lane: _Lane, time_s: float) -> bool:
        """Whether a steady stream's last few packets lie well beyond where both streams stop."""
        if not lane.steady or time_s < lane.position_s + _INTERLEAVING_S:
            return False
        rest = list(itertools.islice(self._packets.ahead(), _MAX_OUTER_STRAYS))
        if len(rest) == _MAX_OUTER_STRAYS:
            return False
        # Without sound that stops too, a last picture may truly come after a pause.
        return lane is self._audio or abs(self._audio.end_s - lane.position_s) < _INTERLEAVING_S

    def _is_shown_impossibly_late(self, lane: _Lane, packet: Packet) -> bool:
        """Whether it is to be shown only after more packets than any codec reorders."""
        if packet.pts is None or packet.dts is None:
            return False
        wait_s = _seconds(packet, packet.pts - packet.dts)
        if lane.first_wait_s is None:
            lane.first_wait_s = wait_s
        if wait_s < lane.first_wait_s + _INTERLEAVING_S:
            return False
        later = self._ahead(lane, _MAX_REORDERING)
        if len(later) < _USUAL_REORDERING or later[-1].dts is None:
            return False
        return 0 < _seconds(packet, later[-1].dts - packet.dts) < wait_s - lane.first_wait_s

    def _count_first_strays(self, lane: _Lane, packet: Packet) -> int:
        """A stream's first few packets are strays if it alone restarts after them."""
        jump = self._first_jump(lane, None, [packet, *self._ahead(lane, _MAX_OUTER_STRAYS)])
        if jump is None:
            return 0
        other = self._other(lane)
        theirs = self._ahead(other, _MAX_STRAYS)
        if self._first_jump(other, other.last_s, theirs):
            return 0
        their_s = other.first_s
        if their_s is None and theirs:
            their_s = _stamp_s(theirs[0])
        if their_s is not None and jump.to_s > jump.from_s > their_s - self._max_gap_s:
            return 0  # It is a pause, during which the other stream goes on.
        # The step may be to a run of strays that is longer than what was looked at.
        following = [packet, *self._ahead(lane, _MAX_STRAYS)][jump.place :]
        if _strays_before_return(lane, jump.from_s, list(map(_stamp_s, following))):
            return 0
        return jump.place

    def _choose_offset(self, lane: _Lane, packet: Packet, stamp_s: float) -> None:
        """Keep the lane's offset, or take the other lane's, or begin a new part."""
        other = self._other(lane)
        earliest_s = lane.position_s - lane.tolerance_s
        latest_s = max(lane.position_s, other.position_s) + self._max_gap_s

        def fits(offset_s: float) -> bool:
            return lane.last_s is None or earliest_s <= stamp_s + offset_s <= latest_s

        def distance_s(offset_s: float) -> float:
            return abs(stamp_s + offset_s - other.position_s)

        if other.last_s is not None and other.offset_s != lane.offset_s and fits(other.offset_s):
            nearer = distance_s(other.offset_s) + _INTERLEAVING_S < distance_s(lane.offset_s)
            # A held picture can be read long after its time, but nothing long before it.
            early = stamp_s + other.offset_s > other.position_s + _INTERLEAVING_S
            if (nearer and not early) or not fits(lane.offset_s):
                lane.offset_s = other.offset_s
        if not fits(lane.offset_s):
            lane.offset_s = self._new_offset_s(lane, packet)
            self.repaired = True

    def _new_offset_s(self, lane: _Lane, packet: Packet) -> float:
        """The pictures run on without a break, unless that would cut off the old part's sound."""
        own_s = lane.end_s - _start_s([packet, *self._ahead(lane, _REORDERED_PICTURES)])
        other = self._other(lane)
        theirs = self._ahead(other, _MAX_STRAYS)
        jump = self._first_jump(other, other.last_s, theirs)
        if jump is None:
            return own_s
        ends_s = [other.end_s, *(self._end_s(other, old) for old in theirs[: jump.place])]
        their_s = max(ends_s) - _start_s(theirs[jump.place :][: _REORDERED_PICTURES + 1])
        video_s = own_s if lane is self._video else their_s
        audio_s = their_s if lane is self._video else own_s
        return audio_s if audio_s > video_s + SOUND_OVERHANG_S else video_s

    def _first_jump(
        self, lane: _Lane, last_s: float | None, packets: Sequence[Packet]
    ) -> _Jump | None:
        """The first restart among these packets, which follow one stamped `last_s`."""
        stamps_s = list(map(_stamp_s, packets))
        strays_until = 0
        for place, stamp_s in enumerate(stamps_s):
            if stamp_s is None or place < strays_until:
                continue
            if last_s is not None and not _is_regular(lane, last_s, stamp_s):
                strays_until = place + _strays_before_return(lane, last_s, stamps_s[place:])
                if place < strays_until:
                    continue
                if not -lane.tolerance_s <= stamp_s - last_s <= self._max_gap_s:
                    return _Jump(place, last_s, stamp_s)
            last_s = stamp_s
        return None

    def _ahead(self, lane: _Lane, count: int) -> list[Packet]:
        """Up to so many of the lane's next packets."""
        return [] if lane.index < 0 else next_packets(self._packets, lane.index, count)

    def _other(self, lane: _Lane) -> _Lane:
        return self._audio if lane is self._video else self._video

    @staticmethod
    def _end_s(lane: _Lane, packet: Packet) -> float:
        """Where a packet ends on the common clock, if it is in the lane's present part."""
        if packet.dts is None:
            return -math.inf
        return _start_s([packet]) + lane.period_s + lane.offset_s


def next_packets(packets: Lookahead[Packet], index: int, count: int) -> list[Packet]:
    """Up to `count` of the coming packets of the stream `index`, as far as memory allows."""
    found: list[Packet] = []
    size = 0
    for packet in itertools.islice(packets.ahead(), _MAX_AHEAD_PACKETS):
        if packet.stream.index == index and not packet.is_discard:
            found.append(packet)
        size += packet.size
        if len(found) == count or size > _MAX_AHEAD_BYTES:
            break
    return found


def _is_regular(lane: _Lane, last_s: float | None, stamp_s: float) -> bool:
    return last_s is not None and 0 < stamp_s - last_s <= lane.period_s + lane.tolerance_s


def _strays_before_return(lane: _Lane, last_s: float, stamps_s: Sequence[float | None]) -> int:
    """How many timestamps pass before the clock is back on its way from `last_s`. 0 if never."""
    previous_s = last_s
    fell = False
    for count, stamp_s in enumerate(stamps_s):
        if stamp_s is None:
            continue
        step_s = stamp_s - previous_s
        previous_s = stamp_s
        fell = fell or step_s < 0
        jumped = step_s < 0 or step_s > lane.period_s + lane.tolerance_s / 2
        if count and fell and jumped and stamp_s > last_s:
            if abs(stamp_s - last_s - (count + 1) * lane.period_s) <= lane.tolerance_s:
                return count
            if count <= _MAX_IRREGULAR_STRAYS and _rise_from(stamps_s[:count], stamps_s[count:]):
                return count
    return 0


def _rise_from(strays_s: Sequence[float | None], rest_s: Sequence[float | None]) -> bool:
    """Whether the timestamps after a few suspects rise, and go on disagreeing with them.

    If the second is back above the suspects, it is the first that strays, after a real pause.
    """
    suspect_s = strays_s[0]
    first_s = rest_s[0]
    second_s = rest_s[1] if len(rest_s) > 1 else None
    if suspect_s is None or first_s is None or second_s is None:
        return False
    return first_s < second_s and (suspect_s < first_s or second_s <= suspect_s)


def _seconds(packet: Packet, ticks: int) -> float:
    return ticks * packet.time_base.numerator / packet.time_base.denominator


def _stamp_s(packet: Packet) -> float | None:
    return None if packet.dts is None else _seconds(packet, packet.dts)


def _start_s(packets: Sequence[Packet]) -> float:
    """When the first of these packets is shown, if the one that is decoded first has a time."""
    first = packets[0]
    assert first.dts is not None
    shown = (each.pts for each in packets if each.pts is not None and each.pts >= first.dts)
    return _seconds(first, min(shown, default=first.dts))
