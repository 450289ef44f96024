"""RTP headers (RFC 3550 and 8285)."""

import struct
from typing import NamedTuple

# With every header, repair included, a packet still fits IPv6's smallest MTU and a TURN relay.
MAX_PAYLOAD_BYTES = 1120
FIXED_BYTES = 12
FIRST_SEQUENCE = 1
"""Agreed, so that the native viewer can miss even the first packet."""

_HEAD = struct.Struct("!BBHII")
_MARKER = 0x80
_ONE_BYTE_EXTENSIONS = b"\xbe\xde"
# The transport-wide number is the first extension, if there is one.
_NUMBER = slice(FIXED_BYTES + 5, FIXED_BYTES + 7)


class Packet(NamedTuple):
    """One RTP packet, without its header extensions."""

    kind: int
    """The payload type."""
    last: bool
    """The marker bit. In video it ends a frame."""
    sequence: int
    rtp: int
    """The timestamp."""
    ssrc: int
    payload: bytes


class Series:
    """Numbers and counts the packets of one source."""

    def __init__(self, kind: int, ssrc: int, first_sequence: int = 1) -> None:
        self.ssrc = ssrc
        self.newest = first_sequence - 1
        """The last packet's sequence number, which runs past 16 bits."""
        self.packets = 0
        self.payload_bytes = 0
        self._kind = kind

    def next(self, payload: bytes, rtp: int, *, last: bool) -> Packet:
        """Make the next packet."""
        self.newest += 1
        self.packets += 1
        self.payload_bytes += len(payload)
        return Packet(self._kind, last, self.newest, rtp, self.ssrc, payload)


def extensions(numbering_id: int | None, playout_id: int | None) -> bytes:
    """Room for a transport-wide number, and a request to show each frame at once."""
    body = b"".join(
        bytes([identifier << 4 | size - 1]) + bytes(size)
        for identifier, size in ((numbering_id, 2), (playout_id, 3))
        if identifier is not None
    )
    if not body:
        return b""
    body += bytes(-len(body) % 4)
    return _ONE_BYTE_EXTENSIONS + (len(body) // 4).to_bytes(2) + body


def pack(packet: Packet, extension: bytes) -> bytes:
    """A packet's bytes, with what `extensions` gave."""
    flags = 0x90 if extension else 0x80
    kind = packet.kind | _MARKER if packet.last else packet.kind
    head = _HEAD.pack(flags, kind, packet.sequence & 0xFFFF, packet.rtp, packet.ssrc)
    return head + extension + packet.payload


def unpack(data: bytes) -> Packet | None:
    """The packet in these bytes, or None if it is too short for its own header."""
    if len(data) < FIXED_BYTES:
        return None
    flags, kind, sequence, rtp, ssrc = _HEAD.unpack_from(data)
    start = FIXED_BYTES + 4 * (flags & 15)
    if flags & 0x10:
        start += 4 + 4 * int.from_bytes(data[start + 2 : start + 4])
    if start >= len(data):
        return None
    return Packet(kind & 0x7F, kind >= _MARKER, sequence, rtp, ssrc, data[start:])


def numbered(data: bytes, number: int) -> bytes:
    """The packet with this transport-wide number."""
    return data[: _NUMBER.start] + (number & 0xFFFF).to_bytes(2) + data[_NUMBER.stop :]


def number_of(data: bytes) -> int:
    """The low 16 bits of a packet's transport-wide number."""
    return int.from_bytes(data[_NUMBER])


def unwrap(short: int, near: int) -> int:
    """The number closest to `near` that ends in these 16 bits."""
    return near + (short - near + 0x8000) % 0x10000 - 0x8000
