"""The real playout, budget, predictor and x264 on a simulated clock, so that timing is exact."""

import math
from typing import NamedTuple

from gazecast import Foveator, GazeLoop, GazeSample, Screen, Settings, VideoFormat
from gazecast.codecs.h264.stream import is_keyframe
from gazecast.feedback.budget import Budget
from gazecast.video.picture import Frame
from gazecast_server.playout import Playout, Wait
from gazecast_server.sources.schedule import Schedule
from tests.support import media

SAMPLE_S = 0.004
SIZE = 320, 180


class Sent(NamedTuple):
    at_s: float
    """When it was planned."""
    number: int
    refresh: bool
    keyframe: bool
    frame: object


class ScheduledFeed:
    """A file's pictures on the real schedule, with no thread to decode them."""

    stalled = False

    def __init__(self, fps, count):
        pictures = list(media.noise_pictures(*SIZE, 4))
        self._frames = [Frame(pictures[n % 4], n / fps, 1 / fps) for n in range(count)]
        self._schedule, self.number = Schedule(), -1
        self.sent, self.time_s = self._schedule.sent, self._schedule.time_s

    @property
    def frames_skipped(self):
        return self._schedule.frames_skipped

    def wait_s(self, now_s):
        for frame in self._frames[self.number + 1 :]:
            if not self._schedule.skip(frame, now_s):
                return round(self._schedule.wait_s(frame, now_s), 9)
            self.take()
        return None

    def take(self):
        self.number += 1
        return self._frames[self.number]


class Simulation:
    """`eye` gives a point, () for lost gaze, or None for silence, at each time."""

    def __init__(self, eye, *, fps=1, pictures=3, max_kbps=math.inf, **settings):
        self.now_s, self.sent = 0.0, []
        self.hidden = self.blocked = False
        self.encode_s = 0.0
        self._eye, self._samples = eye, 0
        self.settings = Settings(**{"predictor": "hesa", "tgc": 0} | settings)
        self.gaze = GazeLoop(Screen(), 30, self.settings)
        self.budget = Budget(1000 * max_kbps)
        self.playout = Playout(
            ScheduledFeed(fps, pictures),
            self.budget,
            lambda: self.now_s,
            audience=lambda: () if self.hidden else (self.gaze,),
            blocked=lambda: self.blocked,
            refresh=self.settings.refresh,
        )
        simulation = self

        class Timed(Foveator):
            def code(self):
                simulation._advance(simulation.now_s + simulation.encode_s)
                return super().code()

        self._steps = self.playout.steps(Timed(VideoFormat(*SIZE, fps), self.gaze, self.settings))
        self._advance(0)

    def run(self, until_s=math.inf):
        """As the real thread does, a wait ends early when gaze has left the sharp part."""
        before = len(self.sent)
        while self.now_s < until_s and (step := next(self._steps, None)) is not None:
            if isinstance(step, Wait):
                self._advance(min(self.now_s + max(step.seconds, 1e-9), until_s), wakes=True)
                continue
            frame = step[self.gaze]
            refresh = bool(self.sent) and self.sent[-1].number == frame.number
            at_s = round(frame.stamps_s[0], 6)
            self.sent.append(Sent(at_s, frame.number, refresh, is_keyframe(frame.data), frame))
            self.budget.spend(len(frame.data), self.now_s)
            self.gaze.shown(frame.plan, self.now_s)
        return self.sent[before:]

    def _advance(self, until_s, wakes=False):
        while (sample_s := round(self._samples * SAMPLE_S, 9)) <= until_s + 1e-8:
            self._samples += 1
            self.now_s = sample_s
            if (point := self._eye(sample_s)) is not None:
                self.gaze.observe([GazeSample(sample_s, *point)], sample_s)
                if wakes and self.playout.outdated():
                    return
        self.now_s = until_s
