"""Matches a viewer's reports to the frames that it was sent, and draws the figures from them."""

import asyncio
from collections import deque
from typing import NamedTuple

from gazecast.feedback.loop import GazeLoop
from gazecast.feedback.stages import Journey, StageLog
from gazecast.vision.window import Window
from gazecast.wire import messages
from gazecast.wire.labels import Label, with_label
from gazecast_server.playout import ViewersFrame

_MAX_UNREPORTED_FRAMES = 2400
# More gaze messages than can arrive while one frame is encoded and sent.
_RECENT_ARRIVALS = 512


class _Arrival(NamedTuple):
    newest_s: float
    sent_s: float
    arrived_s: float


def describe(rtp: int, frame: ViewersFrame, *, qp_map: bool) -> messages.Frame:
    """The message that tells a viewer where a frame is sharp, if asked with its `qp_map`."""
    plan = frame.plan
    return messages.Frame(
        rtp=rtp,
        window=_rounded(plan.window),
        tracking=plan.tracking,
        core=_rounded(plan.core),
        qp_map=messages.pack_qp_map(frame.qps) if qp_map and frame.qps is not None else None,
        others=tuple(map(_rounded, plan.others)),
        id=frame.number,
    )


def labelled(frame: ViewersFrame) -> bytes:
    """The frame's data with its label, for a viewer who asked for labels."""
    label = Label(frame.number, round(frame.time_s, 6), _rounded(frame.plan.window))
    return with_label(frame.data, label)


def _rounded(window: Window) -> Window:
    return Window(*(round(float(value), 4) for value in window))


class Reports:
    """One viewer's figures.

    A client that leaves out one of the optional times has that stage counted in the network.
    """

    def __init__(self, gaze: GazeLoop) -> None:
        self.all_reported = asyncio.Event()
        self._gaze = gaze
        self._stages = StageLog()
        self._arrivals: deque[_Arrival] = deque(maxlen=_RECENT_ARRIVALS)
        self._unreported: dict[int, tuple[ViewersFrame, _Arrival | None]] = {}
        self._shown_number = -1
        self._refreshes = self._bytes = 0

    def gaze_arrived(self, message: messages.Gaze, now_s: float) -> None:
        """Note when gaze came, for the stages of the frame that will use it."""
        if message.samples:
            newest_s = message.samples[-1][0]
            sent_s = newest_s if message.sent_s is None else message.sent_s
            self._arrivals.append(_Arrival(newest_s, sent_s, now_s))

    def sent(self, rtp: int, frame: ViewersFrame) -> None:
        """Remember a frame until it is reported, or a later one is."""
        self._bytes += len(frame.data)
        used = (a for a in reversed(self._arrivals) if a.newest_s == frame.plan.gaze_s)
        self._unreported[rtp] = frame._replace(data=b"", qps=None), next(used, None)
        self.all_reported.clear()
        if len(self._unreported) > _MAX_UNREPORTED_FRAMES:
            del self._unreported[next(iter(self._unreported))]

    def shown(self, report: messages.Shown) -> messages.Timing | None:
        """Take a report. Returns the frame's stages, if it is known and used current gaze."""
        if report.rtp not in self._unreported:  # Repeated, very old or made up.
            return None
        # Frames sent before this one will never be shown now.
        while (rtp := next(iter(self._unreported))) != report.rtp:
            del self._unreported[rtp]
        frame, arrival = self._unreported.pop(rtp)
        if not self._unreported:
            self.all_reported.set()
        self._gaze.shown(frame.plan, report.time_s)
        refresh = frame.number == self._shown_number
        self._shown_number = frame.number
        if refresh:
            self._refreshes += 1
        if arrival is None:
            return None
        decoded_s = report.time_s if report.decoded_s is None else report.decoded_s
        received_s = decoded_s if report.received_s is None else report.received_s
        journey = Journey(*arrival, *frame.stamps_s, received_s, decoded_s, report.time_s)
        plan = frame.plan
        radius_deg = None
        if plan.tracking and plan.foveated:
            radius_deg = round(plan.window.radius_deg(plan.screen), 3)
        return messages.Timing(
            rtp=rtp,
            shown_s=round(report.time_s, 6),
            refresh=refresh,
            stages_ms=[round(ms, 3) for ms in self._stages.add(journey)],
            radius_deg=radius_deg,
            bytes_sent=self._bytes,
            samples=self._gaze.score.samples,
            contained=self._gaze.score.contained,
        )

    def stats(
        self, *, frames_sent: int, frames_skipped: int, packets_resent: int, pressure: float
    ) -> messages.Stats:
        """The figures so far, together with the stream's own counts."""
        delay = self._gaze.delay
        score = self._gaze.score
        p50_s = delay.percentile_s(50)
        p95_s = delay.percentile_s(95)
        now_ms, p50_ms, p95_ms = (
            None if p50_s is None or value_s is None else round(value_s * 1000, 1)
            for value_s in (delay.estimate_s, p50_s, p95_s)
        )
        return messages.Stats(
            frames_sent=frames_sent,
            frames_skipped=frames_skipped,
            refreshes=self._refreshes,
            bytes_sent=self._bytes,
            packets_resent=packets_resent,
            pressure=round(pressure, 2),
            samples=score.samples,
            contained=score.contained,
            delay_ms=now_ms,
            delay_p50_ms=p50_ms,
            delay_p95_ms=p95_ms,
            stages_ms=self._stages.recent_ms(),
            stages_p50_ms=self._stages.percentile_ms(50),
            stages_p95_ms=self._stages.percentile_ms(95),
            aegc=score.aegc,
            aprg=score.aprg,
            radius_deg=score.radius_deg,
        )
