"""A person in front of the study's window, with or without an eye tracker."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple

from gazecast.clock import now_s
from gazecast.errors import InputError
from gazecast.geometry import Geometry
from gazecast.video.picture import Source
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.study.interval import Interval
from gazecast_client.study.window import Stopped, StudyWindow
from gazecast_trackers import EyeTracker, ReadOptions, open_tracker
from gazecast_trackers.desktop.monitor import Monitor, display_available


class WatchedStream(NamedTuple):
    """What was measured while a live stream was watched, its lead-in included."""

    frames: int
    delay_ms: float | None
    containment: float | None
    followed_gaze: bool


class DesktopParticipant:
    """The `Participant` of `gazecast_analysis.study.runner`, at a real screen."""

    def __init__(self, window: StudyWindow, tracker: EyeTracker) -> None:
        self.tracker = tracker
        self.is_tracked = tracker.name != "none"
        self._window = window
        self._gaze = tracker.new_reader()
        window.idle = lambda: self._gaze.read(now_s())  # Gaze between intervals is thrown away.
        window.canvas.markers = tracker.markers

    def inform(self, text: str, button: str) -> None:
        """Show `text` until the button is pressed."""
        self._window.inform(text, button)

    def watch_file(
        self, letter: str, video: Source, *, lead_in_s: float, gaze_file: Path | None
    ) -> int:
        """Show the letter and then the video. Returns how many frames came too late."""
        interval = Interval(self._window, letter, lead_in_s)
        with GazeFeed(self._gaze, interval, Geometry(), record=gaze_file) as feed:
            return interval.play_file(video, feed)

    def watch_stream(
        self, letter: str, url: str, *, lead_in_s: float, seconds: float, strength: float
    ) -> WatchedStream:
        """Show the letter and then a server's stream. Raises `LinkError` if that fails."""
        interval = Interval(self._window, letter, lead_in_s)
        feed = GazeFeed(self._gaze, interval, Geometry())
        feed.error_deg = self.tracker.error_deg
        summary = interval.play_stream(url, feed, seconds=seconds, strength=strength)
        return WatchedStream(
            frames=summary.frames_shown,
            delay_ms=summary.delay_ms.p50,
            containment=summary.aegc,
            followed_gaze=summary.radius_deg is not None,
        )

    def vote(self, limit: int) -> int:
        """Ask how the two compared: from -`limit` if A was better, to +`limit`."""
        return self._window.vote(limit)

    def choose(self, question: str) -> Literal["A", "B"]:
        """Ask for A or B."""
        return self._window.choose(question)


@contextmanager
def seat_participant(
    tracker: str,
    *,
    reading: ReadOptions,
    error_deg: float | None,
    display: int,
    size: tuple[int, int],
    fullscreen: bool,
) -> Iterator[DesktopParticipant]:
    """Open the tracker, as `open_tracker` does, and a window of `size` on monitor `display`.

    If the participant presses Escape or closes the window, the block ends without an error.
    Raises `InputError` if there is no display.
    """
    if not display_available():
        raise InputError("a study needs a display to open its window on")
    with (
        closing(StudyWindow(Monitor.numbered(display))) as window,
        open_tracker(
            tracker,
            reading=reading,
            error_deg=error_deg,
            pointer=window.canvas.pointer,
            wait_for_stream=True,
        ) as opened,
    ):
        participant = DesktopParticipant(window, opened)
        window.open(size, fullscreen=fullscreen)
        with suppress(Stopped):
            yield participant
