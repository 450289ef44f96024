"""Copies of gaze and of `shown` reports, for a channel on which a loss holds nothing up.

Everything also goes on the websocket, and the server takes whichever copy comes first. There is no
clock here: callers pass the time in.
"""

import math
import struct

from gazecast.errors import ProtocolError
from gazecast.gaze.batching import PRESSED
from gazecast.gaze.samples import GazeSample
from gazecast.wire import messages

MAX_REPORTS = 8
MAX_SAMPLES = 80
"""With these, a datagram fits one packet."""
INTERVAL_S = 0.02
PRESSED_INTERVAL_S = 0.1
"""Each datagram draws an acknowledgement, which a video under pressure cannot spare."""

_HEAD = struct.Struct("<dB")
_REPORT = struct.Struct("<Ifff")
_SAMPLE = struct.Struct("<fff")
# The two copies of a sample round its time differently. No tracker's samples are this close.
_SAME_TIME_S = 1e-4
_MAX_AGE_S = 60.0


def pack(reports: list[messages.Shown], samples: list[GazeSample], sent_s: float) -> bytes:
    """A datagram with the newest of these."""

    def offset(time_s: float | None) -> float:
        """NaN for a time that is unknown, or too far off for 32 bits to hold it exactly."""
        if time_s is None or abs(time_s - sent_s) > _MAX_AGE_S:
            return math.nan
        return time_s - sent_s

    reports = [each for each in reports[-MAX_REPORTS:] if not math.isnan(offset(each.time_s))]
    parts = [_HEAD.pack(sent_s, len(reports))]
    for report in reports:
        times_s = report.time_s, report.received_s, report.decoded_s
        parts.append(_REPORT.pack(report.rtp, *map(offset, times_s)))
    for time_s, x, y in samples[-MAX_SAMPLES:]:
        if not math.isnan(offset(time_s)):
            position = (x, y) if messages.in_range(x, y) else (math.nan, math.nan)
            parts.append(_SAMPLE.pack(offset(time_s), *position))
    return b"".join(parts)


def unpack(data: bytes) -> tuple[messages.Gaze, list[messages.Shown]]:
    """The messages that a datagram stands for. Raises `ProtocolError` if it is malformed."""
    try:
        sent_s, count = _HEAD.unpack_from(data)
        samples_at = _HEAD.size + count * _REPORT.size
        reports = list(_REPORT.iter_unpack(data[_HEAD.size : samples_at]))
        samples = list(_SAMPLE.iter_unpack(data[samples_at:]))
    except struct.error as error:
        raise ProtocolError("a message on the gaze channel has an impossible length") from error
    if len(reports) != count or count > MAX_REPORTS or len(samples) > MAX_SAMPLES:
        raise ProtocolError("a message on the gaze channel has an impossible length")

    def time_at(offset_s: float) -> float:
        if not abs(sent_s + offset_s) <= messages.MAX_SECONDS:
            raise ProtocolError("a message on the gaze channel has a time that is out of range")
        return float(sent_s + offset_s)

    def time_if_known(offset_s: float) -> float | None:
        return None if math.isnan(offset_s) else time_at(offset_s)

    gaze = messages.Gaze(
        [
            (time_at(s), x, y) if messages.in_range(x, y) else (time_at(s), None, None)
            for s, x, y in samples
        ],
        sent_s=time_at(0),
    )
    shown = [
        messages.Shown(rtp, time_at(shown_s), time_if_known(received_s), time_if_known(decoded_s))
        for rtp, shown_s, received_s, decoded_s in reports
    ]
    return gaze, shown


class Repeater:
    """The viewer's end. It puts each sample and report into two successive datagrams."""

    def __init__(self) -> None:
        self.pressure = 0.0
        """How short of bits the server says that it is, from 0 to 4."""
        self._samples: list[GazeSample] = []
        self._reports: list[messages.Shown] = []
        self._samples_again: list[GazeSample] = []
        self._reports_again: list[messages.Shown] = []
        self._sent_s = -math.inf

    def add_gaze(self, samples: list[GazeSample]) -> None:
        """Take samples that have just gone on the websocket."""
        self._samples += samples
        del self._samples[:-MAX_SAMPLES]

    def add_report(self, report: messages.Shown) -> None:
        """Take a report that has just gone on the websocket."""
        self._reports.append(report)
        del self._reports[:-MAX_REPORTS]

    def take(self, now_s: float) -> bytes | None:
        """The datagram that is due, if one is. Call it often."""
        interval_s = PRESSED_INTERVAL_S if self.pressure >= PRESSED else INTERVAL_S
        if now_s - self._sent_s < interval_s:
            return None
        samples = self._samples_again + self._samples
        reports = self._reports_again + self._reports
        if not samples and not reports:
            return None
        self._samples_again = self._samples
        self._reports_again = self._reports
        self._samples = []
        self._reports = []
        self._sent_s = now_s
        return pack(reports, samples, now_s)


class FirstCopies:
    """The server's end. It lets each sample through once, whichever way it came first."""

    def __init__(self) -> None:
        self._newest_s = -math.inf
        self._has_copies = False

    def of_websocket(self, gaze: messages.Gaze) -> messages.Gaze:
        """Those of its samples that are new. Until a datagram has come, that is all of them."""
        fresh = self._fresh(gaze)
        return fresh if self._has_copies else gaze

    def of_datagram(self, gaze: messages.Gaze) -> messages.Gaze:
        """Those of its samples that are new."""
        self._has_copies = True
        return self._fresh(gaze)

    def _fresh(self, gaze: messages.Gaze) -> messages.Gaze:
        known_s = self._newest_s + _SAME_TIME_S
        samples = [sample for sample in gaze.samples if sample[0] > known_s]
        self._newest_s = max((sample[0] for sample in samples), default=self._newest_s)
        return messages.Gaze(samples, gaze.sent_s)
