"""A short stream over loopback, from a real server to a real viewer with a simulated eye."""

import itertools
from collections.abc import Generator
from dataclasses import dataclass

from gazecast.clock import now_s
from gazecast.errors import LinkError
from gazecast.settings import Settings
from gazecast.video.picture import Frame, Source
from gazecast_client import Stream, Summary, connect
from gazecast_server import RunningServer
from gazecast_server.hosting import Hosting
from gazecast_server.sources.scene import Scene
from gazecast_trackers import open_tracker

SETTLE_S = 0.5
"""From the first frame until frames are counted."""
COUNT_S = 1.0
_PICTURES = 8
_PATIENCE_S = 8.0


class ReadyScene:
    """A few of the demo's pictures, played back and forth. Drawing them would slow the trial."""

    soundtrack = None

    def __init__(self, width: int, height: int, fps: float) -> None:
        scene = Scene(width, height, fps)
        self.format = scene.format
        self._pictures = [frame.picture for frame in itertools.islice(scene.frames(), _PICTURES)]

    def frames(self) -> Generator[Frame]:
        """Without end."""
        period_s = 1 / self.format.fps
        there_and_back = self._pictures + self._pictures[-2:0:-1]
        for index, picture in enumerate(itertools.cycle(there_and_back)):
            yield Frame(picture, index * period_s, period_s)


@dataclass(frozen=True)
class Trial:
    """What a trial came to."""

    fps: float
    """Once the stream had settled. Refreshes do not count."""
    summary: Summary


def serving(source: Source, *, workers: int) -> RunningServer:
    """A server with the default settings, on a free port of loopback. Use it in a `with` block."""
    hosting = Hosting(workers=workers)
    return RunningServer(source, "127.0.0.1", 0, Settings(), hosting, messages=None)


def play(server: RunningServer, transport: str) -> Trial:
    """Watch on a screen of the video's own size, where every pixel of it counts.

    Raises `LinkError` if no frame comes.
    """
    with (
        open_tracker("sim", screen_px=server.format.coded_size) as eye,
        connect(server.url, tracker=eye, transport=transport, reconnect_s=0) as stream,
    ):
        first = stream.next_frame(_PATIENCE_S)
        if first is None:
            raise LinkError("it connects, but no picture comes; close other programs and try again")
        stream.shown(first)
        _count_frames(stream, SETTLE_S)
        return Trial(_count_frames(stream, COUNT_S) / COUNT_S, stream.summary())


def _count_frames(stream: Stream, seconds: float) -> int:
    count = 0
    end_s = now_s() + seconds
    while stream.playing and now_s() < end_s:
        frame = stream.next_frame(max(end_s - now_s(), 0))
        if frame is not None:
            stream.shown(frame)
            if not frame.refresh:
                count += 1
    return count
