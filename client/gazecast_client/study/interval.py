"""One interval of a trial: a letter on grey, then pictures from a file or from a server.

Both parts last a fixed time, whatever it takes to open, connect or decode.
"""

import math
import threading
import time
from contextlib import closing

from gazecast.clock import now_s
from gazecast.codecs.codec import Picture, assembled
from gazecast.errors import LinkError
from gazecast.video.picture import Source
from gazecast.wire import messages
from gazecast_client.display.display import Status
from gazecast_client.display.viewport import Viewport
from gazecast_client.gaze_feed import GazeFeed
from gazecast_client.study.window import StudyWindow
from gazecast_client.summary import Summary

_POLL_S = 0.002


class Interval:
    """A display for `Viewer`, which shows nothing but the letter and then the pictures."""

    def __init__(self, window: StudyWindow, letter: str, lead_in_s: float) -> None:
        self.control = messages.Control()
        self._window = window
        window.letter(letter)
        self._start_s = now_s() + lead_in_s
        self._end_s = math.inf
        self._newest: Picture | None = None
        self._showing = False
        self._late = False

    def play_file(self, source: Source, gaze: GazeFeed) -> int:
        """Play at the file's own timing, and return how many frames came too late to be shown."""

        def wait_until(time_s: float) -> None:
            while True:
                self._window.events()
                gaze.read(now_s())
                rest_s = time_s - now_s()
                if rest_s <= 0:
                    return
                time.sleep(min(rest_s, _POLL_S))

        self._window.canvas.picture_size = source.format.width, source.format.height
        self._window.events()
        dropped = 0
        end_s = self._start_s
        with closing(source.frames()) as frames:
            gaze.start(self._start_s)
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

    def play_stream(self, url: str, gaze: GazeFeed, *, seconds: float, strength: float) -> Summary:
        """Show a server's stream for `seconds`, foveated at `strength`.

        It connects anew, so that nothing sharp is left over from the interval before. Raises
        `LinkError` unless the stream fills the whole interval.
        """
        from gazecast_client.viewer import Viewer

        self.control = messages.Control(strength=strength)
        self._end_s = self._start_s + seconds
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
        """Where the picture is on the screen."""
        return self._window.canvas.viewport

    def open(self, welcome: messages.Welcome) -> None:
        """Make room for the stream. Raises `LinkError` if its strength cannot be varied."""
        codec = welcome.stream()[0]
        if welcome.attention != "gaze" or not codec.has_qp:
            raise LinkError("a staircase needs H.264 that follows gaze alone; restart the server")
        self._window.canvas.picture_size = welcome.width, welcome.height
        self._window.events()

    def poll(self) -> bool:
        """End the lead-in or the interval when its time is up. False once the interval is over."""
        self._window.events()
        if now_s() >= self._end_s:
            self._window.letter("")
            return False
        if now_s() >= self._start_s and not self._showing:
            if self._newest is None:
                self._late = True
            else:
                self.show(self._newest, Status())
        return not self._late

    def show(self, picture: Picture, status: Status) -> None:
        """Show the picture, or during the lead-in keep it for the start."""
        self._newest = picture
        if self._start_s <= now_s() < self._end_s:
            self._window.show(assembled(picture))
            self._showing = True

    def play(self, packet: bytes, time_s: float) -> None:
        """Studies are silent."""

    def close(self) -> None:
        """The window stays open for the next interval."""
