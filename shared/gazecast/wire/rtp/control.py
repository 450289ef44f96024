"""What a receiver tells a sender in RTCP: losses (RFC 4585) and arrival times (transport-cc)."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

MAX_REPORTED = 400
"""Packets in one report of arrivals, or in one request for repairs."""

_TRANSPORT = 205
_PAYLOAD = 206
_NACK = 1
_ARRIVALS = 15
_PLI = 1
_FIR = 4
_TICK_S = 250e-6
_TICKS_PER_REFERENCE = 256
_MAX_READ = 4096
# A chunk is a run of one symbol, or from these values on a list of symbols.
_ONE_BIT_SYMBOLS = 0x8000
_TWO_BIT_SYMBOLS = 0xC000
# The symbols for a packet that arrived. Each is also the size of its delta.
_SMALL_DELTA = 1
_LARGE_DELTA = 2


class Missing(NamedTuple):
    """A request to send packets again."""

    sequences: list[int]


class Arrivals(NamedTuple):
    """When packets arrived."""

    first: int
    times_s: list[float | None]
    """For each transport-wide number from `first`, on the receiver's clock. None is lost."""


class KeyframeWanted(NamedTuple):
    """The receiver cannot go on without a keyframe."""


def _packet(kind: int, form: int, ssrc: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    return struct.pack("!BBHII", 0x80 | form, kind, len(body) // 4 + 2, 1, ssrc) + body


def keyframe_request(ssrc: int) -> bytes:
    """The packet that asks the source `ssrc` for a keyframe."""
    return _packet(_PAYLOAD, _PLI, ssrc, b"")


def repair_request(ssrc: int, sequences: Sequence[int]) -> bytes:
    """The packet that asks for these again. They must be in rising order."""
    masks: dict[int, int] = {}
    first = sequences[0] - 17
    for sequence in sequences:
        if sequence - first > 16:
            first = sequence
            masks[sequence] = 0
        else:
            masks[first] |= 1 << (sequence - first - 1)
    body = b"".join(struct.pack("!HH", first & 0xFFFF, mask) for first, mask in masks.items())
    return _packet(_TRANSPORT, _NACK, ssrc, body)


def arrivals_report(ssrc: int, count: int, first: int, times_s: Mapping[int, float]) -> bytes:
    """On the numbers from `first` to the last in `times_s`. `count` counts the reports."""
    numbers = range(first, max(times_s) + 1)
    reference = int(min(times_s.values()) / _TICK_S) // _TICKS_PER_REFERENCE
    reference_and_count = (reference % 2**24) << 8 | count % 256
    body = struct.pack("!HHI", first & 0xFFFF, len(numbers), reference_and_count)
    for start in numbers[::7]:  # Seven symbols of two bits make a chunk.
        chunk = _TWO_BIT_SYMBOLS
        for index in range(7):
            if start + index in times_s:
                chunk |= _LARGE_DELTA << (12 - 2 * index)
        body += chunk.to_bytes(2)
    ticks = reference * _TICKS_PER_REFERENCE
    deltas = []
    for number in sorted(times_s):
        deltas.append(min(max(round(times_s[number] / _TICK_S) - ticks, -0x8000), 0x7FFF))
        ticks += deltas[-1]
    body += struct.pack(f"!{len(deltas)}h", *deltas)
    return _packet(_TRANSPORT, _ARRIVALS, ssrc, body)


def read(data: bytes) -> Iterator[Missing | Arrivals | KeyframeWanted]:
    """The parts of a compound packet that matter to video. Malformed ones are left out."""
    at = 0
    while at + 4 <= len(data):
        form = data[at] & 0x1F
        kind = data[at + 1]
        start = at + 12
        at += 4 + 4 * int.from_bytes(data[at + 2 : at + 4])
        body = data[start:at]
        if kind == _PAYLOAD and form in (_PLI, _FIR):
            yield KeyframeWanted()
        elif (kind, form) == (_TRANSPORT, _NACK):
            yield _missing(body)
        elif (kind, form) == (_TRANSPORT, _ARRIVALS):
            try:
                yield _arrivals(body)
            except (struct.error, ValueError):
                continue


def _missing(body: bytes) -> Missing:
    sequences = []
    for first, mask in struct.iter_unpack("!HH", body[: len(body) // 4 * 4]):
        sequences.append(first)
        sequences += [first + 1 + bit for bit in range(16) if mask & (1 << bit)]
    return Missing(sequences)


def _arrivals(body: bytes) -> Arrivals:
    first, count, reference = struct.unpack_from("!HHI", body)
    if count > _MAX_READ:
        raise ValueError("too many packets")
    symbols: list[int] = []
    at = 8
    while len(symbols) < count:
        (chunk,) = struct.unpack_from("!H", body, at)
        at += 2
        if chunk < _ONE_BIT_SYMBOLS:
            symbols += [chunk >> 13] * (chunk & 0x1FFF)
        elif chunk < _TWO_BIT_SYMBOLS:
            symbols += [chunk >> shift & 1 for shift in range(13, -1, -1)]
        else:
            symbols += [chunk >> shift & 3 for shift in range(12, -1, -2)]
    ticks = (reference >> 8) * _TICKS_PER_REFERENCE
    times_s: list[float | None] = []
    for size in symbols[:count]:
        if size in (_SMALL_DELTA, _LARGE_DELTA):
            ticks += struct.unpack_from("!B" if size == _SMALL_DELTA else "!h", body, at)[0]
            at += size
            times_s.append(ticks * _TICK_S)
        else:
            times_s.append(None)
    return Arrivals(first, times_s)
