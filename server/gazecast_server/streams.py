"""Where a session's frames come from, and the stream that is one viewer's own."""

import math
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Protocol

from gazecast.clock import now_s
from gazecast.codecs.h264.stream import Profile
from gazecast.feedback.budget import Budget
from gazecast.feedback.loop import GazeLoop
from gazecast.foveator import Foveator
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast.wire.rtp.congestion import MAX_UNANSWERED_S
from gazecast.wire.rtp.outbound import Outbound
from gazecast_server.hosting import Hosting
from gazecast_server.playout import Outgoing, Playout
from gazecast_server.sources.feed import Feed, OnSound
from gazecast_server.sources.file_feed import FileFeed
from gazecast_server.sources.live import LiveFeed, LiveSource


@dataclass(frozen=True)
class Programme:
    """What a server shows, and how."""

    source: Source | LiveSource
    settings: Settings
    hosting: Hosting

    @property
    def has_sound(self) -> bool:
        source = self.source
        return source.has_sound if isinstance(source, LiveSource) else source.soundtrack is not None

    def feed(self) -> Feed:
        source = self.source
        return LiveFeed(source) if isinstance(source, LiveSource) else FileFeed(source)

    def budget(self, link_bps: Callable[[], float] = lambda: math.inf) -> Budget:
        return Budget(1000 * self.hosting.max_kbps, link_bps)

    def foveator(self, gaze: GazeLoop, profile: Profile) -> Foveator:
        return Foveator(self.source.format, gaze, self.settings, profile, live=True)


@dataclass(eq=False)
class Seat:
    """One viewer, as a stream sees it."""

    gaze: GazeLoop
    link: Outbound | None = None
    hidden: bool = False

    def limit_bps(self) -> float:
        return math.inf if self.link is None else self.link.congestion.limit_bps

    def blocked(self) -> bool:
        """Whether so much is unanswered that another frame would only queue."""
        return self.link is not None and self.link.congestion.overdue_s(now_s()) > MAX_UNANSWERED_S


class Stream(Protocol):
    @property
    def frames_sent(self) -> int: ...

    @property
    def frames_skipped(self) -> int: ...

    @property
    def pressure(self) -> float: ...

    @property
    def stalled(self) -> bool: ...

    def frames(self, profile: Profile, on_sound: OnSound | None) -> AsyncGenerator[Outgoing]:
        """Asking for the next frame says that the last has been sent."""

    def request_keyframe(self) -> None: ...

    def reconsider(self) -> None:
        """Gaze or a control has changed."""


class PrivateStream:
    def __init__(self, programme: Programme, seat: Seat) -> None:
        self._programme, self._seat = programme, seat
        self._feed, self._budget = programme.feed(), programme.budget(seat.limit_bps)
        self._playout = Playout(
            self._feed,
            lambda: () if seat.hidden else (seat.gaze,),
            self._budget,
            seat.blocked,
            refresh=programme.settings.refresh,
        )
        self.request_keyframe = self._playout.request_keyframe
        self.reconsider = self._playout.reconsider

    @property
    def frames_sent(self) -> int:
        return self._playout.frames_sent

    @property
    def frames_skipped(self) -> int:
        return self._playout.frames_skipped

    @property
    def pressure(self) -> float:
        return self._budget.pressure

    @property
    def stalled(self) -> bool:
        return self._feed.stalled

    async def frames(self, profile: Profile, on_sound: OnSound | None) -> AsyncGenerator[Outgoing]:
        gaze, link, counted = self._seat.gaze, self._seat.link, 0
        playing = self._playout.frames(lambda: self._programme.foveator(gaze, profile), on_sound)
        async with aclosing(playing) as frames:
            async for frame in frames:
                began_s = now_s()
                yield frame[gaze]
                total = counted + len(frame[gaze].data) if link is None else link.bytes_sent
                self._budget.spend(total - counted, began_s)
                counted = total
