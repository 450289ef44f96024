"""Pictures that are made once for all viewers, of which only the newest counts."""

import math
from collections.abc import Callable

import av

from gazecast.clock import now_s
from gazecast.settings import MAX_FPS
from gazecast.video.picture import Frame, VideoFormat
from gazecast_server.sources.feed import OnSound


class LiveSource:
    """One thread publishes. It never waits for a viewer."""

    def __init__(
        self,
        video: VideoFormat,
        first: av.VideoFrame,
        *,
        has_sound: bool = False,
        max_fps: float = MAX_FPS,
        patience_s: float = math.inf,
    ) -> None:
        """After `patience_s` without a picture, viewers are told that the source has stalled."""
        self.format = video
        self.has_sound = has_sound
        self.max_fps = max_fps
        self.newest = 0, first
        """Its number, and the picture."""
        self.ended = False
        self.feeds: set[LiveFeed] = set()
        self.patience_s = patience_s
        self._published_s = now_s()

    @property
    def stalled(self) -> bool:
        """Whether the next picture is overdue."""
        return now_s() - self._published_s > self.patience_s

    def publish(self, picture: av.VideoFrame, number: int | None = None) -> int:
        """Offer a picture in this source's format, which must not change afterwards.

        Returns its number, which is the next unless one is given.
        """
        self.newest = (self.newest[0] + 1 if number is None else number), picture
        self._published_s = now_s()
        self._wake()
        return self.newest[0]

    def publish_sound(self, packet: bytes, time_s: float) -> None:
        """Hand an Opus packet and its time to every viewer."""
        for feed in self.feeds.copy():
            if feed.on_sound is not None:
                feed.on_sound(packet, time_s)

    def end(self) -> None:
        """Tell every viewer that no more pictures will come."""
        self.ended = True
        self._wake()

    def _wake(self) -> None:
        for feed in self.feeds.copy():
            feed.wake()


class LiveFeed:
    """One viewer's `Feed` from a live source."""

    def __init__(self, source: LiveSource) -> None:
        self.frames_skipped = 0
        self.number = 0
        self._source = source
        self._taken: int | None = None
        self._origin_s = 0.0
        self._due_s = 0.0

    @property
    def stalled(self) -> bool:
        """Whether the source's next picture is overdue."""
        return self._source.stalled

    def start(self, wake: Callable[[], None], on_sound: OnSound | None) -> None:
        """Join the source's viewers."""
        self.wake = wake
        self.on_sound = on_sound
        self._origin_s = now_s()
        self._source.feeds.add(self)

    def wait_s(self, now_s: float) -> float | None:
        """Time until a new picture may be taken: infinite without one, None at the end."""
        ended = self._source.ended  # Read first: the last picture comes before the flag.
        if self._source.newest[0] != self._taken:
            return self._due_s - now_s
        return None if ended else math.inf

    def take(self) -> Frame:
        """The newest picture."""
        number, picture = self._source.newest
        if self._taken is not None:
            self.frames_skipped += number - self._taken - 1
        self.number = number
        period_s = 1 / self._source.max_fps
        # Half a period of credit lets a source of just that rate through, jitter and all.
        self._due_s = max(self._due_s + period_s, now_s() + period_s / 2)
        self._taken = number
        return Frame(picture, self.time_s(now_s()), 1 / self._source.format.fps)

    def sent(self, frame: Frame, now_s: float) -> None:
        """Nothing depends on when a live picture went out."""

    def time_s(self, now_s: float) -> float:
        """The time since `start`."""
        return now_s - self._origin_s

    def close(self) -> None:
        """Leave the source's viewers."""
        self._source.feeds.discard(self)
