"""Parity packets, each of which restores one lost packet of those that it covers.

The format is FlexFEC draft 03, which Chromium reads.
"""

import itertools
import math
import struct
from collections.abc import Sequence
from typing import TypeVar

from gazecast.wire.rtp.packets import FIXED_BYTES

MAX_RUN = 15
"""The packets that one parity packet covers lie within so many in a row."""

# The protected fields, one SSRC, and the first sequence number with a mask of those after it.
_HEAD = struct.Struct("!8sB3xIHH")
_MASK_ENDS = 0x8000

T = TypeVar("T")


def runs(packets: Sequence[T], longest: int) -> list[Sequence[T]]:
    """Cut packets into as few runs as possible, of about equal length."""
    length = math.ceil(len(packets) / math.ceil(len(packets) / longest))
    return [packets[start : start + length] for start in range(0, len(packets), length)]


def crossed(run: Sequence[T]) -> list[list[T]]:
    """Groups to cover, such that any two losses among a run and its parity can be restored.

    Each packet is in two groups, and no other packet is in the same two. So three packets need
    three groups, six need four, ten need five, and fifteen need six.
    """
    count = 2
    while math.comb(count, 2) < len(run):
        count += 1
    groups: list[list[T]] = [[] for _ in range(count)]
    for packet, pair in zip(run, itertools.combinations(groups, 2), strict=False):
        for group in pair:
            group.append(packet)
    return groups


def protect(packets: Sequence[bytes]) -> bytes:
    """The payload that covers these packets, whose transport-wide numbers must still be 0."""
    total = _xor(packets)
    ssrc = int.from_bytes(packets[0][8:12])
    first = int.from_bytes(packets[0][2:4])
    mask = _MASK_ENDS
    for packet in packets:
        index = (int.from_bytes(packet[2:4]) - first) % 0x10000
        mask |= _mask_bit(index)
    fields = bytes([total[0] & 0x3F]) + total[1:8]
    return _HEAD.pack(fields, 1, ssrc, first, mask) + total[8:]


def covered(payload: bytes) -> list[int]:
    """The sequence numbers that a payload protects, which may run past 16 bits."""
    if len(payload) < _HEAD.size:
        return []
    *_, first, mask = _HEAD.unpack_from(payload)
    return [first + index for index in range(MAX_RUN) if mask & _mask_bit(index)]


def recover(payload: bytes, others: Sequence[bytes], sequence: int) -> bytes:
    """The one covered packet that is not among `others`."""
    total = _xor(others, payload[:8] + payload[_HEAD.size :])
    head = bytes((0x80 | total[0] & 0x3F, total[1])) + (sequence & 0xFFFF).to_bytes(2)
    length = int.from_bytes(total[2:4])
    return head + total[4:8] + payload[12:16] + total[8 : 8 + length]


def _mask_bit(index: int) -> int:
    return 1 << (MAX_RUN - 1 - index)


def _xor(packets: Sequence[bytes], start: bytes = b"") -> bytes:
    """Of each packet's flags, length and timestamp, and all that follows its fixed header."""
    total = int.from_bytes(start, "little")
    size = len(start)
    for packet in packets:
        length = (len(packet) - FIXED_BYTES).to_bytes(2)
        protected = packet[:2] + length + packet[4:8] + packet[FIXED_BYTES:]
        total ^= int.from_bytes(protected, "little")
        size = max(size, len(protected))
    return total.to_bytes(size, "little")
