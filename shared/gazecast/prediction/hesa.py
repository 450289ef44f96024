"""Histogram eye-speed analysis (Komogortsev and Khan 2009, sections 3.2, 4.5 and 6.1)."""

import bisect
import math
from collections import deque

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Screen
from gazecast.prediction.steering import Steering
from gazecast.settings import Settings
from gazecast.vision.window import EVERYTHING, Prediction, Window

# Longer than this between two samples is a hole in the data, not an eye at rest.
_MAX_INTERVAL_S = 0.1


class SpeedHistory:
    """The latest running frame speeds along one axis, kept sorted for order statistics."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._by_age: deque[float] = deque()
        self._by_size: list[float] = []

    def add(self, speed: float) -> None:
        """Take one frame's speed, and forget the oldest if the history is full."""
        if len(self._by_age) == self._length:
            del self._by_size[bisect.bisect_left(self._by_size, self._by_age.popleft())]
        self._by_age.append(speed)
        bisect.insort(self._by_size, speed)

    def cut_off(self, tgc: float) -> float:
        """The q-th smallest speed, where q = floor(TGC / 100 x count): equations 5 and 6."""
        rank = math.floor(tgc * len(self._by_size) / 100)
        return self._by_size[max(rank, 1) - 1] if self._by_size else 0.0


class Hesa:
    """A window on the newest gaze, whose radii are a percentile of recent speeds times the delay.

    Frames are counted on the samples' own clock, so network jitter cannot bunch the speeds.
    """

    def __init__(self, settings: Settings, fps: float) -> None:
        self._fixed_tgc = settings.tgc
        self._steering = Steering(settings.containment)
        self._fps = fps
        self._speeds_x = SpeedHistory(settings.history)
        self._speeds_y = SpeedHistory(settings.history)
        self._path_x = self._path_y = 0.0
        self._position: tuple[float, float] | None = None
        self._frame_end_s = -math.inf

    @property
    def tgc(self) -> float:
        """The target gaze containment (TGC): the percentile of speeds that sizes the window."""
        return self._steering.aim if self._fixed_tgc is None else self._fixed_tgc

    def resize(self, screen: Screen) -> None:
        """HESA works in fractions of the picture."""

    def observe(self, sample: GazeSample) -> None:
        """Add the sample's step to the path of its frame."""
        if sample.time_s > self._frame_end_s:
            self._close_frames(sample.time_s)
        # A lost sample stays at the last good position, so it adds no path.
        if sample.valid:
            _, x, y = sample
            if self._position is not None:
                self._path_x += abs(x - self._position[0])
                self._path_y += abs(y - self._position[1])
            self._position = x, y

    def window(self, delay_s: float) -> Window:
        """The window for a frame that appears `delay_s` after the newest sample."""
        if self._position is None:
            return EVERYTHING
        delay_frames = max(delay_s * self._fps, 1.0)
        return Window(
            *self._position,
            self._speeds_x.cut_off(self.tgc) * delay_frames,
            self._speeds_y.cut_off(self.tgc) * delay_frames,
        )

    def predict(self, delay_s: float) -> Prediction:
        """The window, all of which is equally likely."""
        window = self.window(delay_s)
        return Prediction(window, window)

    def heading(self, delay_s: float) -> tuple[float, float] | None:
        """The newest valid position."""
        return self._position

    def review(self, time_s: float, contained: bool) -> None:
        """Steer the percentile towards the containment that was asked for."""
        self._steering.review(time_s, contained)

    def _close_frames(self, time_s: float) -> None:
        late_s = time_s - self._frame_end_s
        if late_s > _MAX_INTERVAL_S:
            frames = 1
            self._frame_end_s = time_s + 1 / self._fps
        else:
            frames = math.ceil(late_s * self._fps)
            self._frame_end_s += frames / self._fps
        if self._position is None:
            return
        for _ in range(frames):
            self._speeds_x.add(self._path_x)
            self._speeds_y.add(self._path_y)
            self._path_x = self._path_y = 0.0
