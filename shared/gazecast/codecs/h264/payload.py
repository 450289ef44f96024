"""H.264 in RTP packets (RFC 6184).

A frame is a row of units. A unit that fits is one payload, and a longer one is cut into fragments.
"""

import math
from collections.abc import Iterable, Iterator

_START_CODE = b"\0\0\0\1"
# A unit's first byte holds its importance and its type.
_IMPORTANCE = 0xE0
_TYPE = 0x1F
_FRAGMENT = 28
_SEQUENCE_HEADER = 7
# A fragment has two bytes of header. The second holds these flags and the unit's own type.
_FRAGMENT_HEADER_BYTES = 2
_FIRST = 0x80
_LAST = 0x40


def split_frame(frame: bytes, max_bytes: int) -> Iterator[bytes]:
    """From an Annex B frame to payloads of at most `max_bytes`."""
    for padded in frame.split(b"\0\0\1")[1:]:
        unit = padded.rstrip(b"\0")
        if len(unit) > max_bytes:
            yield from _fragments(unit, max_bytes - _FRAGMENT_HEADER_BYTES)
        elif unit:
            yield unit


def _fragments(unit: bytes, room: int) -> Iterator[bytes]:
    """They are of equal size, because parity is as long as the longest packet that it protects."""
    body = unit[1:]
    size = math.ceil(len(body) / math.ceil(len(body) / room))
    for start in range(0, len(body), size):
        flags = unit[0] & _TYPE
        if start == 0:
            flags |= _FIRST
        if start + size >= len(body):
            flags |= _LAST
        yield bytes((unit[0] & _IMPORTANCE | _FRAGMENT, flags)) + body[start : start + size]


def join_frame(payloads: Iterable[bytes]) -> bytes:
    """From all of a frame's payloads, in order, to Annex B."""
    parts = []
    for payload in payloads:
        if payload[0] & _TYPE != _FRAGMENT or len(payload) < _FRAGMENT_HEADER_BYTES:
            parts += [_START_CODE, payload]
            continue
        if payload[1] & _FIRST:
            parts += [_START_CODE, bytes([payload[0] & _IMPORTANCE | payload[1] & _TYPE])]
        parts.append(payload[_FRAGMENT_HEADER_BYTES:])
    return b"".join(parts)


def starts_keyframe(payload: bytes) -> bool:
    """Whether this is a keyframe's first payload. Each keyframe starts with the stream's header."""
    return payload[0] & _TYPE == _SEQUENCE_HEADER
