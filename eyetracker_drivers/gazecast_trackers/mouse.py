"""The pointer as a stand-in for the eye."""

from collections.abc import Callable

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry
from gazecast_trackers.tracker import Space

Pointer = Callable[[], tuple[float, float] | None]
"""Gives the pointer in fractions of the display, or None while it is outside the window."""


class MouseTracker:
    """One sample per read, moving or not: silence would look like a stalled tracker."""

    space: Space = "screen"
    geometry = Geometry()

    def __init__(self, pointer: Pointer) -> None:
        self._pointer = pointer

    def start(self, now_s: float) -> None:
        """The pointer moves whether or not anything is shown."""

    def read(self, now_s: float) -> list[GazeSample]:
        """Where the pointer is now."""
        position = self._pointer()
        if position is None:
            return [GazeSample(now_s)]
        x, y = position
        return [GazeSample(now_s, x, y)]

    def close(self) -> None:
        """There is nothing to release."""
