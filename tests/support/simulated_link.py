"""Both transports' two ends, joined by a seeded link on a simulated clock. Frames come at 30 fps.

A `frames` argument is a function of the sending end and the frame's number. It gives None at the
end. Like the server, a sender skips a frame while its transport is blocked, if told to.
"""

import heapq
import itertools
import math
import random
from dataclasses import dataclass, field
from typing import NamedTuple

from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.wire import pieces
from gazecast.wire.flow import Flow
from gazecast.wire.rtp import control
from gazecast.wire.rtp.congestion import MAX_UNANSWERED_S
from gazecast.wire.rtp.packetizer import Packetizer
from gazecast.wire.rtp.reassembler import Reassembler
from gazecast.wire.sdp import VideoTerms

TERMS = VideoTerms(96, 97, 120, 10, 5)
FPS = 30
_TICKS_A_FRAME = 16
_AFTERMATH_TICKS = 2 * FPS * _TICKS_A_FRAME
_PROBE_TICKS = 3 * _TICKS_A_FRAME
_VIEWERS_CLOCK_S = 1234.5


def frame_of(size, number=0, *, keyframe=False):
    body = random.Random(number).randbytes(size).replace(b"\0", b"\1")
    return (b"\0\0\0\1\x67\1" if keyframe else b"") + b"\0\0\0\1\x41" + body


def steady(size, seconds):
    frame = frame_of(size)
    return lambda sender, number: frame if number < seconds * FPS else None


@dataclass
class Path:
    down_s: float = 0.04
    up_s: float = 0.04
    loss: float = 0.0
    """Each way."""
    jitter_s: float = 0.0
    late_share: float = 0.0
    """Of the packets to the viewer, which come 3 ms late."""
    kbps: float = math.inf
    buffer_s: float = math.inf
    changes: list = field(default_factory=list)
    """(time, {field: value}), in order."""
    seed: int = 0

    def __post_init__(self):
        self._chance = random.Random(self.seed)
        self._flying = []
        self._order = itertools.count()
        self._free_s = 0.0
        self._last_s = {"down": 0.0, "up": 0.0}

    def post(self, way, data, time_s):
        if way == "down":
            if self._free_s > time_s + self.buffer_s:
                return
            time_s = self._free_s = max(self._free_s, time_s) + 8 * len(data) / self.kbps / 1000
        if self._chance.random() < self.loss:
            return
        time_s += self.down_s if way == "down" else self.up_s
        time_s = self._last_s[way] = max(self._last_s[way], time_s)
        time_s += self._chance.random() * self.jitter_s
        if way == "down" and self._chance.random() < self.late_share:
            time_s += 0.003
        heapq.heappush(self._flying, (time_s, next(self._order), way, data))

    def arrivals(self, time_s):
        while self.changes and self.changes[0][0] <= time_s:
            vars(self).update(self.changes.pop(0)[1])
        while self._flying and self._flying[0][0] <= time_s:
            yield heapq.heappop(self._flying)[2:]


class Received(NamedTuple):
    data: bytes
    sent_s: float
    arrived_s: float

    @property
    def delay_s(self):
        return self.arrived_s - self.sent_s


def _ticks(frames, sender):
    """Yield the tick, its time and any frame that is due. Two quiet seconds follow the last."""
    end = math.inf
    for tick in itertools.count():
        if tick >= end:
            return
        frame = None
        if end == math.inf and tick % _TICKS_A_FRAME == 0:
            frame = frames(sender, tick // _TICKS_A_FRAME)
            if frame is None:
                end = tick + _AFTERMATH_TICKS
        yield tick, _time_s(tick), frame


def _time_s(tick):
    return tick / _TICKS_A_FRAME / FPS


def over_rtp(frames, path, terms=TERMS, *, skipping=False):
    """Returns the `Packetizer`, and what was `Received`."""
    sender = Packetizer(terms, (1, 2, 3), H264_PAYLOAD)
    receiver = Reassembler(terms, H264_PAYLOAD, path.down_s + path.up_s)
    received = []
    last_frame_tick = 0
    for tick, time_s, frame in _ticks(frames, sender):
        viewers_s = time_s + _VIEWERS_CLOCK_S
        packets = []
        blocked = skipping and sender.congestion.overdue_s(time_s) > MAX_UNANSWERED_S
        if frame is not None and not blocked:
            packets += sender.frame(frame, tick, time_s)
            last_frame_tick = tick
        elif tick > last_frame_tick and (tick - last_frame_tick) % _PROBE_TICKS == 0:
            packets.append(sender.probe())
        for way, data in path.arrivals(time_s):
            if way == "down":
                for whole, sent_tick in receiver.add(data, viewers_s):
                    received.append(Received(whole, _time_s(sent_tick), time_s))
                continue
            for report in control.read(data):
                if isinstance(report, control.Arrivals):
                    sender.congestion.report(report, time_s)
                elif isinstance(report, control.Missing):
                    packets += sender.repairs(report.sequences, time_s)
        for packet in packets:
            path.post("down", sender.stamp(packet, time_s), time_s)
        for report in receiver.feedback(viewers_s):
            path.post("up", report, time_s)
    return sender, received


def over_websocket(frames, path):
    """Returns the `Flow`, what was `Received`, and the most bytes ever unacknowledged.

    TCP loses nothing, so give the path no loss and no limit to its buffer.
    """
    flow = Flow()
    joiner = pieces.Joiner(2**31)
    received = []
    count = most_bytes = 0
    for tick, time_s, frame in _ticks(frames, flow):
        if frame is not None and not flow.blocked(time_s):
            for piece in pieces.split(frame, tick, piece_bytes=flow.piece_bytes(len(frame))):
                flow.sent(len(piece), time_s)
                path.post("down", piece, time_s)
            most_bytes = max(most_bytes, flow.unacknowledged_bytes)
        for way, data in path.arrivals(time_s):
            if way == "up":
                flow.acknowledged(*data, time_s)
                continue
            count += 1
            path.post("up", (count, time_s + _VIEWERS_CLOCK_S), time_s)
            media = joiner.add(data)
            if media is not None:
                received.append(Received(media.data, _time_s(media.timestamp), time_s))
    return flow, received, most_bytes
