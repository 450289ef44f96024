"""From the tracker to the uplink: onto the picture, into the recording, and thinned."""

import contextlib
from pathlib import Path
from typing import Protocol

from gazecast.gaze.samples import GazeSample
from gazecast.gaze.thinning import Thinner
from gazecast.geometry import Geometry, Screen
from gazecast_client.display.viewport import Viewport
from gazecast_trackers.recorder import Recorder
from gazecast_trackers.tracker import Tracker


class Placement(Protocol):
    """Whatever draws the picture."""

    @property
    def viewport(self) -> Viewport | None:
        """Where the picture is on the screen. None if it is taken to fill it."""


class GazeFeed(contextlib.AbstractContextManager["GazeFeed"]):
    """`start` and `read` belong to one thread."""

    def __init__(
        self,
        tracker: Tracker,
        display: Placement,
        flags: Geometry,
        *,
        record: Path | None = None,
        always_placed: bool = False,
    ) -> None:
        """A "picture" tracker's picture is taken to fill the screen, unless `always_placed`."""
        self._placed = always_placed or tracker.space == "screen"
        self.error_deg = 0.0
        self.newest: GazeSample | None = None
        self._tracker = tracker
        self._display = display
        self._flags = flags
        self._record = record
        self._thinner = Thinner()
        self._recorder: Recorder | None = None

    def __exit__(self, *_: object) -> None:
        if self._recorder is not None:
            self._recorder.close()

    @property
    def geometry(self) -> Geometry:
        """Flags beat the tracker, whose distance may change from moment to moment."""
        return self._flags.over(self._tracker.geometry)

    @property
    def picture(self) -> Screen:
        """What the samples that `read` gives are fractions of."""
        viewport = self._display.viewport
        screen = self.geometry.screen()
        return viewport.picture(screen) if viewport and self._placed else screen

    def start(self, shown_s: float) -> None:
        """The first frame has appeared, or the first of a file that has started again."""
        self._tracker.start(shown_s)
        if self._record is not None and self._recorder is None:
            self._recorder = Recorder(self._record, self.picture, shown_s)

    def read(self, now_s: float) -> list[GazeSample]:
        """The samples since the last call, in fractions of the picture, thinned for the uplink."""
        samples = self._tracker.read(now_s)
        if self._tracker.space == "screen" and (viewport := self._display.viewport) is not None:
            samples = [GazeSample(time_s, *viewport.to_picture(x, y)) for time_s, x, y in samples]
        if samples:
            self.newest = samples[-1]
        if self._recorder is not None:
            self._recorder.add(samples, now_s)
        return list(filter(self._thinner.keeps, samples))
