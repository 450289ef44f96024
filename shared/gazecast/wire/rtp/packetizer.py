"""From frames to packets, with parity and retransmission within a budget."""

import math
from collections.abc import Iterable, Iterator

from gazecast.codecs.codec import RtpPayload
from gazecast.wire.rtp import packets, parity
from gazecast.wire.rtp.congestion import Congestion
from gazecast.wire.rtp.packets import Packet
from gazecast.wire.sdp import VideoTerms

HISTORY_PACKETS = 4096
HISTORY_S = 10.0
MAX_REPAIR_SHARE = 0.5
"""Retransmissions for each new packet, beyond a reserve."""
_RESERVE = 256
_MIN_REPAIR_INTERVAL_S = 0.02
# From this share of lost packets, a parity packet follows so many others.
_RUNS = ((0.08, 3), (0.035, 5), (0.004, 8))
_PARITY_HOLD_S = 10.0


class Packetizer:
    def __init__(self, terms: VideoTerms, ssrcs: tuple[int, int, int], payload: RtpPayload) -> None:
        """`ssrcs` name the video, its retransmissions and its parity."""
        self.congestion = Congestion()
        self.bytes_sent = self.packets_resent = 0
        self._terms = terms
        self._ssrcs = ssrcs
        self._payload = payload
        self._extension = packets.extensions(terms.numbering_id, terms.playout_id)
        self._sequences = [packets.FIRST_SEQUENCE - 1, 0, 0]
        self._history: dict[int, tuple[Packet, float]] = {}
        """With when each was last sent."""
        self._credit = float(_RESERVE)
        self._parity_until_s = -math.inf

    def frame(self, data: bytes, rtp: int, now_s: float) -> list[bytes]:
        """The frame's packets, each of which must go through `stamp`."""
        payloads = list(self._payload.split(data, packets.MAX_PAYLOAD_BYTES))
        if payloads and self._payload.starts_keyframe(payloads[0]):
            self._history.clear()  # Nothing before it is needed any more.
        media = []
        for count, payload in enumerate(payloads, 1):
            packet = self._packet(0, self._terms.h264, count == len(payloads), rtp, payload)
            self._history[packet.sequence] = packet, now_s
            media.append(packets.pack(packet, self._extension))
        self._credit = min(self._credit + MAX_REPAIR_SHARE * len(media), _RESERVE)
        while self._history and (
            len(self._history) > HISTORY_PACKETS
            or next(iter(self._history.values()))[1] < now_s - HISTORY_S
        ):
            del self._history[next(iter(self._history))]
        return list(self._with_parity(media, rtp, now_s))

    def repairs(self, sequences: Iterable[int], now_s: float) -> Iterator[bytes]:
        room = self.congestion.room()
        for short in sequences:
            sequence = packets.unwrap(short, self._sequences[0])
            if sequence in self._history and self._credit >= 1 and room > 0:
                packet, sent_s = self._history[sequence]
                if sent_s > now_s:
                    continue
                # A request that comes sooner than this has crossed the last answer.
                rest_s = min(max(self.congestion.round_trip_s, _MIN_REPAIR_INTERVAL_S), 0.1)
                self._history[sequence] = packet, now_s + rest_s
                self._credit = self._credit - 1
                room = room - len(packet.payload)
                yield self._again(packet)

    def probe(self) -> bytes | None:
        """The newest packet again. It shows a receiver what it lacks, and draws a report."""
        newest = self._history.get(self._sequences[0])
        return newest and self._again(newest[0])

    def stamp(self, packet: bytes, now_s: float) -> bytes:
        self.bytes_sent += len(packet)
        if self._terms.numbering_id is None:
            return packet
        return packets.numbered(packet, self.congestion.sent(len(packet), now_s))

    def _packet(self, stream: int, kind: int, last: bool, rtp: int, payload: bytes) -> Packet:
        self._sequences[stream] += 1
        return Packet(kind, last, self._sequences[stream], rtp, self._ssrcs[stream], payload)

    def _again(self, packet: Packet) -> bytes:
        self.packets_resent += 1
        if self._terms.rtx is not None:
            payload = (packet.sequence & 0xFFFF).to_bytes(2) + packet.payload
            packet = self._packet(1, self._terms.rtx, packet.last, packet.rtp, payload)
        return packets.pack(packet, self._extension)

    def _with_parity(self, media: list[bytes], rtp: int, now_s: float) -> Iterator[bytes]:
        run = next((run for loss, run in _RUNS if self.congestion.loss >= loss), None)
        if run is not None:
            self._parity_until_s = now_s + _PARITY_HOLD_S
        if self._terms.parity is None or now_s >= self._parity_until_s or not media:
            yield from media
            return
        run = math.ceil(len(media) / math.ceil(len(media) / (run or parity.MAX_RUN)))
        for start in range(0, len(media), run):
            yield from (protected := media[start : start + run])
            packet = self._packet(2, self._terms.parity, False, rtp, parity.protect(protected))
            yield packets.pack(packet, self._extension)
