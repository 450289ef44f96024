"""What a stream asks of its source of gaze."""

from typing import Literal, Protocol

from gazecast.gaze.samples import GazeSample
from gazecast.geometry import Geometry

Space = Literal["screen", "picture"]


class Tracker(Protocol):
    """A source of gaze. Times are seconds on `time.perf_counter`."""

    @property
    def space(self) -> Space:
        """What x and y are fractions of: the whole display, or the picture wherever it is."""

    @property
    def geometry(self) -> Geometry:
        """What the tracker knows about the screen."""

    def start(self, now_s: float) -> None:
        """The first frame has just appeared. It does again each time that a page reconnects."""

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples taken since the last call, oldest first. Must not block."""

    def close(self) -> None:
        """Release the device. Called once, whether or not `start` was."""


class NoTracker:
    """For streams that follow faces or volumes of interest."""

    space: Space = "screen"
    geometry = Geometry()

    def start(self, now_s: float) -> None:
        """There is nothing to start."""

    def read(self, now_s: float) -> list[GazeSample]:
        """Never any sample."""
        return []

    def close(self) -> None:
        """There is nothing to release."""
