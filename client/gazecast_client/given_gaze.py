"""Gaze that a program hands over itself, in the place of a tracker."""

import math
from collections import deque

from gazecast.errors import InputError
from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry
from gazecast_trackers.tracker import Space

# No eye is this many picture widths beside the picture, but most pixels are.
_MAX_FRACTION = 10.0
_MAX_WAITING = 10_000


class GivenGaze:
    """A `Tracker`. One thread may `add` while another reads."""

    space: Space = "picture"
    geometry = Geometry()

    def __init__(self) -> None:
        self._waiting: deque[GazeSample] = deque(maxlen=_MAX_WAITING)

    def add(self, time_s: float, x: float | None, y: float | None) -> None:
        """Take a sample. None or NaN is lost gaze. Raises `InputError` for what must be pixels."""
        try:
            sample = GazeSample(time_s, _coordinate(x), _coordinate(y))
        except (TypeError, ValueError):
            raise InputError(f"gaze is two numbers, not {x!r} and {y!r}") from None
        if sample.valid and max(abs(sample.x), abs(sample.y)) > _MAX_FRACTION:
            raise InputError(
                f"gaze is in fractions of the picture, but ({x:g}, {y:g}) looks like pixels; "
                "divide by the width and the height"
            )
        self._waiting.append(sample)

    def start(self, now_s: float) -> None:
        """There is nothing to start."""

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples added since the last call."""
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def close(self) -> None:
        """There is nothing to release."""


def _coordinate(value: float | None) -> float:
    return math.nan if value is None else float(value)
