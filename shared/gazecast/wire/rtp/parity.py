"""One parity packet for a run of packets, as FlexFEC draft 03, which Chromium reads."""

import struct
from collections.abc import Sequence

from gazecast.wire.rtp.packets import FIXED_BYTES

MAX_RUN = 15
# The protected fields, one SSRC, and the first sequence number with a mask of those after it.
_HEAD = struct.Struct("!8sB3xIHH")


def _xor(packets: Sequence[bytes], start: bytes = b"") -> bytes:
    """Of each packet's flags, length and timestamp, and all that follows its fixed header."""
    total = int.from_bytes(start, "little")
    size = len(start)
    for packet in packets:
        length = (len(packet) - FIXED_BYTES).to_bytes(2)
        protected = packet[:2] + length + packet[4:8] + packet[FIXED_BYTES:]
        total = total ^ int.from_bytes(protected, "little")
        size = max(size, len(protected))
    return total.to_bytes(size, "little")


def protect(packets: Sequence[bytes]) -> bytes:
    """The payload for consecutive packets, whose transport-wide numbers must still be 0."""
    total = _xor(packets)
    first = packets[0]
    mask = 0x8000 | ((1 << len(packets)) - 1) << MAX_RUN - len(packets)
    names = int.from_bytes(first[8:12]), int.from_bytes(first[2:4])
    return _HEAD.pack(bytes([total[0] & 0x3F]) + total[1:8], 1, *names, mask) + total[8:]


def covered(payload: bytes) -> list[int]:
    """The sequence numbers that a payload protects, which may run past 16 bits."""
    if len(payload) < _HEAD.size:
        return []
    *_, first, mask = _HEAD.unpack_from(payload)
    return [first + index for index in range(MAX_RUN) if mask >> MAX_RUN - 1 - index & 1]


def recover(payload: bytes, others: Sequence[bytes], sequence: int) -> bytes:
    """The one packet of the run that is not among `others`."""
    total = _xor(others, payload[:8] + payload[_HEAD.size :])
    head = bytes((0x80 | total[0] & 0x3F, total[1])) + (sequence & 0xFFFF).to_bytes(2)
    return head + total[4:8] + payload[12:16] + total[8 : 8 + int.from_bytes(total[2:4])]
