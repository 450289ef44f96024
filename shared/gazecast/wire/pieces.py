"""Media on the websocket, where nothing can be lost: binary messages of a bounded size."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from gazecast.errors import ProtocolError

MAX_PIECE_BYTES = 256 * 1024

# A timestamp, and flags.
_HEAD = struct.Struct("<IB")
_LAST = 1
_KEYFRAME = 2
_SOUND = 4


class Media(NamedTuple):
    """A whole frame, or a packet of sound."""

    data: bytes
    timestamp: int
    is_sound: bool


def split(
    data: bytes, timestamp: int, *, keyframe: bool = False, piece_bytes: int = MAX_PIECE_BYTES
) -> Iterator[bytes]:
    """The messages that carry one frame."""
    for start in range(0, len(data), piece_bytes):
        end = start + piece_bytes
        flags = _KEYFRAME if keyframe else 0
        if end >= len(data):
            flags |= _LAST
        yield _HEAD.pack(timestamp, flags) + data[start:end]


def sound(packet: bytes, timestamp: int) -> bytes:
    """The message that carries one packet of sound."""
    return _HEAD.pack(timestamp, _SOUND | _LAST) + packet


class Joiner:
    """Puts frames together again."""

    def __init__(self, max_frame_bytes: int) -> None:
        self._limit = max_frame_bytes
        self._data = bytearray()

    def add(self, piece: bytes) -> Media | None:
        """Return what this message completes. Raises `ProtocolError` if it cannot be right."""
        body = piece[_HEAD.size :]
        if body:
            timestamp, flags = _HEAD.unpack_from(piece)
            if flags & _SOUND:
                return Media(body, timestamp, is_sound=True)
        if not body or len(self._data) + len(body) > self._limit:
            raise ProtocolError("the server's stream is corrupt: a frame has an impossible length")
        self._data += body
        if not flags & _LAST:
            return None
        frame = bytes(self._data)
        self._data.clear()
        return Media(frame, timestamp, is_sound=False)
