"""Frames on the websocket, where none can be lost: binary messages of a bounded size."""

import struct
from collections.abc import Iterator

from gazecast.errors import ProtocolError

MAX_PIECE_BYTES = 256 * 1024
# The frame's timestamp, and whether this piece is its last.
_HEAD = struct.Struct("<I?")


def split(data: bytes, rtp: int) -> Iterator[bytes]:
    for start in range(0, len(data), MAX_PIECE_BYTES):
        end = start + MAX_PIECE_BYTES
        yield _HEAD.pack(rtp, end >= len(data)) + data[start:end]


class Joiner:
    def __init__(self, max_frame_bytes: int) -> None:
        self._limit = max_frame_bytes
        self._data = bytearray()

    def add(self, piece: bytes) -> tuple[bytes, int] | None:
        """A frame and its timestamp, once it is whole."""
        self._data += piece[_HEAD.size :]
        if len(piece) <= _HEAD.size or len(self._data) > self._limit:
            raise ProtocolError("the server's stream is corrupt: a frame has an impossible length")
        rtp, last = _HEAD.unpack_from(piece)
        if not last:
            return None
        frame = bytes(self._data)
        self._data = bytearray()
        return frame, rtp
