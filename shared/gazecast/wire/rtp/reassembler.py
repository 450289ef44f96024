"""From packets to whole frames in order, and what to ask the sender for."""

import math
from collections import deque
from collections.abc import Iterator

from gazecast.codecs.codec import RtpPayload
from gazecast.wire.rtp import control, packets, parity
from gazecast.wire.rtp.feedback import ArrivalLog, Gaps
from gazecast.wire.rtp.packets import Packet
from gazecast.wire.sdp import VideoTerms

MAX_WAITING_PACKETS = 8192
_MIN_PATIENCE_S = 0.4
_KEPT_PACKETS = 8 * parity.MAX_RUN
_KEPT_PARITIES = 16


class Reassembler:
    """The receiving end of one video stream."""

    def __init__(self, terms: VideoTerms, payload: RtpPayload, round_trip_s: float = 0.1) -> None:
        """`round_trip_s` is a first guess at how long a repair takes."""
        self.ssrc = 0
        self.gaps = Gaps(round_trip_s)
        self._terms = terms
        self._payload = payload
        self._arrivals = ArrivalLog()
        self._waiting: dict[int, Packet] = {}
        self._start = packets.FIRST_SEQUENCE
        """The next frame's first packet."""
        self._whole = self._start
        """The first packet from there that has not been seen."""
        self._newest = self._start - 1
        self._keyframe: int | None = None
        """Where a keyframe starts beyond a gap."""
        self._as_sent: dict[int, bytes] = {}
        """The latest packets as parity covers them, by the low 16 bits of their sequence."""
        self._parities: deque[bytes] = deque(maxlen=_KEPT_PARITIES)
        """Those that still lack more than one packet."""
        self._stuck_since_s = math.inf

    def add(self, data: bytes, now_s: float) -> list[tuple[bytes, int]]:
        """Return the frames that this packet completes, each with its RTP timestamp."""
        packet = packets.unpack(data)
        if packet is None:
            return []
        if self._terms.numbering_id is not None:
            self._arrivals.add(packets.number_of(data), now_s)
            data = packets.numbered(data, 0)
        if packet.kind == self._terms.h264:
            self.ssrc = packet.ssrc
            self.gaps.came_late(packets.unwrap(packet.sequence, self._newest), now_s)
            self._keep(packet.sequence, data)
            self._take(packet, now_s)
        elif packet.kind == self._terms.rtx and len(packet.payload) > 2:
            short = int.from_bytes(packet.payload[:2])
            self.gaps.came_again(packets.unwrap(short, self._newest), now_s)
            self._take(packet._replace(sequence=short, payload=packet.payload[2:]), now_s)
        elif packet.kind == self._terms.parity:
            self._parities.append(packet.payload)
            self._recover(now_s)
        return list(self._frames())

    def feedback(self, now_s: float) -> Iterator[bytes]:
        """The RTCP packets that are due. Ask after each packet, and every few milliseconds."""
        request = self.gaps.request(self.ssrc, now_s)
        if request is not None:
            yield request
        stuck = self._whole <= self._newest
        self._stuck_since_s = min(self._stuck_since_s, now_s) if stuck else math.inf
        if now_s - self._stuck_since_s > max(_MIN_PATIENCE_S, 4 * self.gaps.round_trip_s):
            self._stuck_since_s = now_s
            yield control.keyframe_request(self.ssrc)
        report = self._arrivals.report(self.ssrc, now_s)
        if report is not None:
            yield report

    def _keep(self, short: int, data: bytes) -> None:
        self._as_sent[short] = data
        if len(self._as_sent) > _KEPT_PACKETS:
            del self._as_sent[next(iter(self._as_sent))]

    def _take(self, packet: Packet, now_s: float) -> None:
        sequence = packets.unwrap(packet.sequence, self._newest)
        if sequence < self._start:
            return
        if sequence - self._start > MAX_WAITING_PACKETS:
            # Nothing before it is worth mending. Its predecessor stays missing until a keyframe.
            self._skip_to(sequence - 1)
            self._newest = max(self._newest, sequence - 1)
        self.gaps.open(range(self._newest + 1, sequence), now_s)
        self.gaps.close(sequence)
        self._waiting[sequence] = packet
        self._newest = max(self._newest, sequence)
        if sequence > self._whole and self._payload.starts_keyframe(packet.payload):
            self._keyframe = max(sequence, self._keyframe or 0)

    def _recover(self, now_s: float) -> None:
        """Use each parity that lacks one packet. What that restores may complete another."""
        for payload in list(self._parities):
            shorts = [sequence & 0xFFFF for sequence in parity.covered(payload)]
            lacking = [short for short in shorts if short not in self._as_sent]
            if len(lacking) > 1:
                continue
            self._parities.remove(payload)
            if lacking:
                others = [self._as_sent[short] for short in shorts if short not in lacking]
                data = parity.recover(payload, others, lacking[0])
                packet = packets.unpack(data)
                if packet is not None:
                    self._keep(packet.sequence, data)
                    self._take(packet, now_s)
                self._recover(now_s)
                return

    def _skip_to(self, start: int) -> None:
        self._start = start
        self._whole = start
        self._waiting = {n: packet for n, packet in self._waiting.items() if n >= start}
        self.gaps.close_before(start)

    def _frames(self) -> Iterator[tuple[bytes, int]]:
        while True:
            packet = self._waiting.get(self._whole)
            if packet is not None:
                self._whole += 1
                if packet.last:
                    parts = [self._waiting.pop(n) for n in range(self._start, self._whole)]
                    self._start = self._whole
                    self._stuck_since_s = math.inf
                    yield self._payload.join(part.payload for part in parts), packet.rtp
            elif self._keyframe is not None and self._keyframe > self._whole:
                self._skip_to(self._keyframe)
                self._stuck_since_s = math.inf
            else:
                return
