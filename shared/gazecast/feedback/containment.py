"""Tests each gaze sample against the window that was on screen when it was taken."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

from gazecast.gaze.samples import GazeSample

FrameT = TypeVar("FrameT")

# Bounds on memory when one of the two streams stops.
_MAX_WAITING_SAMPLES = 20_000
_MAX_WAITING_FRAMES = 4096


class ScreenLog(Generic[FrameT]):
    """Pairs samples with frames. Each stream is in time order, but either may run ahead."""

    def __init__(self) -> None:
        self._samples: deque[GazeSample] = deque(maxlen=_MAX_WAITING_SAMPLES)
        self._frames: deque[tuple[float, FrameT]] = deque(maxlen=_MAX_WAITING_FRAMES)
        self.newest_shown_s = -math.inf

    def add_sample(self, sample: GazeSample) -> None:
        """Take the next sample."""
        self._samples.append(sample)

    def add_frame(self, shown_s: float, frame: FrameT) -> None:
        """Take the next frame, and when it appeared."""
        self._frames.append((shown_s, frame))
        self.newest_shown_s = shown_s

    def pairs(self, *, final: bool = False) -> Iterator[tuple[GazeSample, FrameT]]:
        """Take out each sample whose frame is certain, with that frame.

        Until a later frame is reported, one could still turn out to have appeared before the
        sample. `final` says that none will. Samples from before the first frame are dropped.
        """
        samples = self._samples
        frames = self._frames
        while samples and frames and (final or samples[0].time_s < self.newest_shown_s):
            sample = samples.popleft()
            while len(frames) > 1 and frames[1][0] <= sample.time_s:
                frames.popleft()
            if frames[0][0] <= sample.time_s:
                yield sample, frames[0][1]
