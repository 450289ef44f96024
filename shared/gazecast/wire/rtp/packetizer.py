"""From frames to packets, with parity and retransmission within a budget."""

import math
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gazecast.codecs.codec import RtpPayload
from gazecast.wire.rtp import packets, parity
from gazecast.wire.rtp.congestion import Congestion
from gazecast.wire.rtp.packets import Packet, Series
from gazecast.wire.sdp import VideoTerms

HISTORY_PACKETS = 4096
HISTORY_S = 10.0
MAX_REPAIR_SHARE = 0.5
"""Retransmissions for each new packet, beyond a reserve."""
LONG_ROUND_TRIP_S = 0.1
"""From here on, waiting for a repair shows as a freeze, so more is spent to avoid that."""

_RESERVE = 256
_MIN_REPAIR_INTERVAL_S = 0.02
_MAX_REPAIR_INTERVAL_S = 0.1
# From this share of lost packets, a parity packet follows so many others.
_RUNS = ((0.08, 3), (0.035, 5), (0.004, 8))
# From this share, on a long round trip, each packet is covered twice.
_CROSSED_LOSS = 0.02
_PARITY_HOLD_S = 10.0
# On a narrower link, sending so much twice would cost the picture more than the losses do.
_WIDE_BPS = 1e6


class _Kept(NamedTuple):
    packet: Packet
    free_s: float
    """When it may be sent again."""


class Packetizer:
    """The sending end of one video stream."""

    def __init__(self, terms: VideoTerms, ssrcs: tuple[int, int, int], payload: RtpPayload) -> None:
        """`ssrcs` name the video, its retransmissions and its parity."""
        self.congestion = Congestion()
        self.bytes_sent = 0
        self.packets_resent = 0
        self.media = Series(terms.h264, ssrcs[0], packets.FIRST_SEQUENCE)
        self._resent = None if terms.rtx is None else Series(terms.rtx, ssrcs[1])
        self._parity = None if terms.parity is None else Series(terms.parity, ssrcs[2])
        self._numbered = terms.numbering_id is not None
        self._payload = payload
        self._extension = packets.extensions(terms.numbering_id, terms.playout_id)
        # A plain dict finds its oldest entry only by passing over all that were deleted.
        self._history: OrderedDict[int, _Kept] = OrderedDict()
        self._credit = float(_RESERVE)
        self._parity_until_s = -math.inf
        self._crossed_until_s = -math.inf

    def frame(self, data: bytes, rtp: int, now_s: float) -> list[bytes]:
        """The frame's packets, each of which must go through `stamp`."""
        payloads = list(self._payload.split(data, packets.MAX_PAYLOAD_BYTES))
        if not payloads:
            return []
        if self._payload.starts_keyframe(payloads[0]):
            self._history.clear()  # Nothing before it is needed any more.
        media = []
        for count, payload in enumerate(payloads, 1):
            packet = self.media.next(payload, rtp, last=count == len(payloads))
            self._history[packet.sequence] = _Kept(packet, now_s)
            media.append(packets.pack(packet, self._extension))
        self._credit = min(self._credit + MAX_REPAIR_SHARE * len(media), _RESERVE)
        self._forget_old(now_s)
        return list(self._with_parity(media, rtp, now_s))

    def repairs(self, sequences: Iterable[int], now_s: float) -> Iterator[bytes]:
        """The packets to send again for a request, as far as the budget and the link allow."""
        room = self.congestion.room()
        round_trip_s = self.congestion.round_trip_s
        # A request that comes sooner than this has crossed the last answer.
        rest_s = min(max(round_trip_s, _MIN_REPAIR_INTERVAL_S), _MAX_REPAIR_INTERVAL_S)
        # If the repair were lost too, the freeze would double.
        copies = 2 if self._is_long_and_wide() else 1
        for short in sequences:
            sequence = packets.unwrap(short, self.media.newest)
            kept = self._history.get(sequence)
            if kept is None or kept.free_s > now_s or self._credit < copies or room <= 0:
                continue
            self._history[sequence] = _Kept(kept.packet, now_s + rest_s)
            self._credit -= copies
            room -= copies * len(kept.packet.payload)
            for _ in range(copies):
                yield self._again(kept.packet)

    def probe(self) -> bytes | None:
        """The newest packet again. It shows a receiver what it lacks, and draws a report."""
        newest = self._history.get(self.media.newest)
        return None if newest is None else self._again(newest.packet)

    def stamp(self, packet: bytes, now_s: float) -> bytes:
        """Count a packet that leaves now, and give it its transport-wide number."""
        self.bytes_sent += len(packet)
        if not self._numbered:
            return packet
        return packets.numbered(packet, self.congestion.sent(len(packet), now_s))

    def _is_long_and_wide(self) -> bool:
        link = self.congestion
        return link.round_trip_s >= LONG_ROUND_TRIP_S and link.limit_bps >= _WIDE_BPS

    def _forget_old(self, now_s: float) -> None:
        while self._history:
            sequence, oldest = next(iter(self._history.items()))
            if len(self._history) <= HISTORY_PACKETS and oldest.free_s >= now_s - HISTORY_S:
                return
            del self._history[sequence]

    def _again(self, packet: Packet) -> bytes:
        self.packets_resent += 1
        if self._resent is not None:
            payload = (packet.sequence & 0xFFFF).to_bytes(2) + packet.payload
            packet = self._resent.next(payload, packet.rtp, last=packet.last)
        return packets.pack(packet, self._extension)

    def _with_parity(self, media: list[bytes], rtp: int, now_s: float) -> Iterator[bytes]:
        loss = self.congestion.loss.share
        longest = next((run for least, run in _RUNS if loss >= least), None)
        if longest is not None:
            self._parity_until_s = now_s + _PARITY_HOLD_S
        if loss >= _CROSSED_LOSS:
            self._crossed_until_s = now_s + _PARITY_HOLD_S
        if self._parity is None or now_s >= self._parity_until_s:
            yield from media
            return
        crossed = now_s < self._crossed_until_s and self._is_long_and_wide()
        if crossed or longest is None:
            longest = parity.MAX_RUN
        for run in parity.runs(media, longest):
            yield from run
            for group in parity.crossed(run) if crossed else [list(run)]:
                packet = self._parity.next(parity.protect(group), rtp, last=False)
                yield packets.pack(packet, self._extension)
