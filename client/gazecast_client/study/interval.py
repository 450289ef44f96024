"""One interval of a trial: a letter on grey, then pictures from a file or from a server.

Both parts last a fixed time, whatever it takes to open, connect or decode.
"""

import math
import threading
import time
from contextlib import closing
from pathlib import Path

import av

from gazecast.clock import now_s
from gazecast.errors import LinkError
from gazecast.geometry import Geometry
from gazecast.video.picture import Source
from gazecast.wire import messages
from gazecast_client.display.display import Status
from gazecast_client.display.viewport import Viewport
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.study.window import StudyWindow
from gazecast_client.summary import Summary
from gazecast_trackers.tracker import Tracker

_POLL_S = 0.002


class Interval:
    """A display for `Viewer`, which shows nothing but the letter and then the pictures."""

    def __init__(self, window: StudyWindow, letter: str, lead_in_s: float) -> None:
        self.control = messages.Control()
        self.frames_shown = 0
        self._window, self._letter = window, letter
        window.letter(letter)
        self._start_s, self._end_s = now_s() + lead_in_s, math.inf
        self._early: av.VideoFrame | None = None
        self._late = False

    def from_file(
        self, source: Source, tracker: Tracker, flags: Geometry, gaze: Path | None
    ) -> int:
        """Play at the file's own timing, and return how many frames came too late to be shown."""

        def wait_until(time_s: float) -> None:
            while True:
                self._window.events()
                feed.read(now_s())
                if (rest_s := time_s - now_s()) <= 0:
                    return
                time.sleep(min(rest_s, _POLL_S))

        self._window.canvas.picture_size = source.format.width, source.format.height
        self._window.events()
        dropped, end_s = 0, self._start_s
        with (
            GazeFeed(tracker, self, flags, record=gaze) as feed,
            closing(source.frames()) as frames,
        ):
            feed.start(self._start_s)
            for frame in frames:
                wait_until(self._start_s + frame.time_s)
                end_s = self._start_s + frame.time_s + frame.duration_s
                if now_s() < end_s:
                    self._window.show(frame.picture)
                else:
                    dropped += 1
            wait_until(end_s)
        self._window.letter("")
        return dropped

    def from_server(self, url: str, seconds: float, strength: float, gaze: GazeFeed) -> Summary:
        """A new connection, so that nothing sharp is left over from the interval before."""
        from gazecast_client.viewer import Viewer

        self.control, self._end_s = messages.Control(strength=strength), self._start_s + seconds
        viewer = Viewer(url, gaze, self)
        summary = viewer.run(threading.Event())
        if viewer.error:
            raise viewer.error
        if summary.ended != "bye":
            raise LinkError("the stream ended within an interval; serve it with --loop")
        if self._late:
            raise LinkError(
                "the stream began after the lead-in; start anew with a longer --lead-in-s"
            )
        return summary

    @property
    def viewport(self) -> Viewport | None:
        return self._window.canvas.viewport

    def open(self, welcome: messages.Welcome) -> None:
        if welcome.attention != "gaze" or not welcome.stream()[0].has_qp:
            raise LinkError("a staircase needs H.264 that follows gaze alone; restart the server")
        self._window.canvas.picture_size = welcome.width, welcome.height
        self._window.events()

    def poll(self) -> bool:
        self._window.events()
        if now_s() >= self._end_s:
            self._window.letter("")
            return False
        if now_s() >= self._start_s and not self.frames_shown:
            self._late = self._early is None
            if self._early is not None:
                self.show(self._early, Status())
        return not self._late

    def show(self, picture: av.VideoFrame, status: Status) -> None:
        self._early = picture
        if self._start_s <= now_s() < self._end_s:
            self._window.show(picture)
            self.frames_shown += 1

    def play(self, packet: bytes, time_s: float) -> None:
        """Studies are silent."""

    def close(self) -> None:
        pass
