"""From packets to whole frames in order, and what to ask the sender for."""

import math
from collections.abc import Iterator

from gazecast.codecs.codec import RtpPayload
from gazecast.wire.rtp import control, packets, parity
from gazecast.wire.rtp.packets import Packet
from gazecast.wire.sdp import VideoTerms

MAX_WAITING_PACKETS = 8192
REPORT_EVERY_S = 0.04
_MAX_TRIES = 10
_MIN_PATIENCE_S = 0.4


class Reassembler:
    def __init__(self, terms: VideoTerms, payload: RtpPayload) -> None:
        self.ssrc = 0
        self._terms = terms
        self._payload = payload
        self._waiting: dict[int, Packet] = {}
        self._start = self._whole = packets.FIRST_SEQUENCE
        """The next frame's first packet, and the first from there that has not been seen."""
        self._newest = self._start - 1
        self._missing: dict[int, tuple[float, int]] = {}
        """When each was last asked for, and how often."""
        self._keyframe: int | None = None
        """Where a keyframe starts beyond a gap."""
        self._raw: dict[int, bytes] = {}
        self._arrivals: dict[int, float] = {}
        self._unreported = self._reports = 0
        self._reported_s = -math.inf
        self._stuck_s = math.inf
        self._round_trip_s = 0.1

    def add(self, data: bytes, now_s: float) -> list[tuple[bytes, int]]:
        """Returns the frames that this packet completes, each with its RTP timestamp."""
        if (packet := packets.unpack(data)) is None:
            return []
        if self._terms.numbering_id is not None:
            number = packets.unwrap(packets.number_of(data), self._unreported)
            if number >= self._unreported:
                self._arrivals[number] = now_s
            data = packets.numbered(data, 0)
        if packet.kind == self._terms.h264:
            self.ssrc = packet.ssrc
            self._raw[packet.sequence] = data
            if len(self._raw) > 8 * parity.MAX_RUN:
                del self._raw[next(iter(self._raw))]
            self._take(packet)
        elif packet.kind == self._terms.rtx and len(packet.payload) > 2:
            short = int.from_bytes(packet.payload[:2])
            asked_s, tries = self._missing.get(packets.unwrap(short, self._newest), (0, 0))
            if tries == 1:
                self._round_trip_s += (now_s - asked_s - self._round_trip_s) / 4
            self._take(packet._replace(sequence=short, payload=packet.payload[2:]))
        elif packet.kind == self._terms.parity:
            self._recover(packet.payload)
        return list(self._frames())

    def feedback(self, now_s: float) -> Iterator[bytes]:
        """The RTCP packets that are due. Ask after each packet, and every few milliseconds."""
        if self._missing:
            retry_s = 1.25 * self._round_trip_s + 0.02
            due = [
                n
                for n, (s, tries) in self._missing.items()
                if now_s - s > retry_s and tries < _MAX_TRIES
            ]
            if due := due[: control.MAX_REPORTED // 2]:
                self._missing |= {n: (now_s, self._missing[n][1] + 1) for n in due}
                yield control.repair_request(self.ssrc, due)
        self._stuck_s = min(self._stuck_s, now_s) if self._whole <= self._newest else math.inf
        if now_s - self._stuck_s > max(_MIN_PATIENCE_S, 4 * self._round_trip_s):
            self._stuck_s = now_s
            yield control.keyframe_request(self.ssrc)
        full = len(self._arrivals) >= control.MAX_REPORTED // 2
        if self._arrivals and (full or now_s - self._reported_s >= REPORT_EVERY_S):
            last = max(self._arrivals)
            first = max(self._unreported, last + 1 - control.MAX_REPORTED)
            times_s = {number: s for number, s in self._arrivals.items() if number >= first}
            self._arrivals = {}
            self._unreported = last + 1
            self._reported_s = now_s
            self._reports += 1
            yield control.arrivals_report(self.ssrc, self._reports, first, times_s)

    def _take(self, packet: Packet) -> None:
        sequence = packets.unwrap(packet.sequence, self._newest)
        if sequence < self._start:
            return
        if sequence - self._start > MAX_WAITING_PACKETS:
            # Nothing before it is worth mending. Its predecessor stays missing until a keyframe.
            self._waiting = {}
            self._missing = {}
            self._keyframe = None
            self._start = self._whole = self._newest = sequence - 1
        self._missing |= dict.fromkeys(range(self._newest + 1, sequence), (-math.inf, 0))
        self._missing.pop(sequence, None)
        self._waiting[sequence] = packet
        self._newest = max(self._newest, sequence)
        if sequence > self._whole and self._payload.starts_keyframe(packet.payload):
            self._keyframe = max(sequence, self._keyframe or 0)

    def _recover(self, payload: bytes) -> None:
        run = [short & 0xFFFF for short in parity.covered(payload)]
        others = [self._raw[short] for short in run if short in self._raw]
        if len(others) == len(run) - 1:
            (short,) = set(run) - set(self._raw)
            if packet := packets.unpack(parity.recover(payload, others, short)):
                self._take(packet)

    def _frames(self) -> Iterator[tuple[bytes, int]]:
        while True:
            if (packet := self._waiting.get(self._whole)) is not None:
                self._whole += 1
                if packet.last:
                    parts = map(self._waiting.pop, range(self._start, self._whole))
                    frame = self._payload.join(part.payload for part in parts)
                    self._start = self._whole
                    self._stuck_s = math.inf
                    yield frame, packet.rtp
            elif self._keyframe is not None and self._keyframe > self._whole:
                self._start = self._whole = start = self._keyframe
                self._stuck_s = math.inf
                self._waiting = {n: each for n, each in self._waiting.items() if n >= start}
                self._missing = {n: each for n, each in self._missing.items() if n >= start}
            else:
                return
