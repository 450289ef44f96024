"""Where a session's frames come from, and the stream that is one viewer's own."""

import math
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Protocol

from gazecast.clock import now_s
from gazecast.codecs.codec import Codec, Profile
from gazecast.codecs.registry import codec_of
from gazecast.feedback.budget import Budget
from gazecast.feedback.loop import GazeLoop
from gazecast.foveator import Foveator
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast_server.hosting import Hosting
from gazecast_server.playout import Playout, ViewersFrame
from gazecast_server.playout_thread import PlayoutThread
from gazecast_server.sources.feed import Feed, OnSound
from gazecast_server.sources.file_feed import FileFeed
from gazecast_server.sources.live import LiveFeed, LiveSource
from gazecast_server.transports import LinkState


@dataclass(frozen=True)
class Programme:
    """What a server shows, and how."""

    source: Source | LiveSource
    settings: Settings
    hosting: Hosting

    @property
    def codec(self) -> Codec:
        """What its frames are coded in."""
        return codec_of(self.settings)

    @property
    def has_sound(self) -> bool:
        """Whether the source has sound to send."""
        source = self.source
        return source.has_sound if isinstance(source, LiveSource) else source.soundtrack is not None

    def feed(self) -> Feed:
        """A new supply of the source's pictures. A file's starts at its beginning."""
        source = self.source
        return LiveFeed(source) if isinstance(source, LiveSource) else FileFeed(source)

    def budget(self, link_bps: Callable[[], float] = lambda: math.inf) -> Budget:
        """A new budget: the server's limit, or what `link_bps` says if that is less."""
        return Budget(1000 * self.hosting.max_kbps, link_bps)

    def foveator(self, gaze: GazeLoop, profile: Profile) -> Foveator:
        """A new encoder."""
        return Foveator(self.source.format, gaze, self.settings, profile, live=True)


@dataclass(eq=False)
class Seat:
    """One viewer, as a stream sees them."""

    gaze: GazeLoop
    transport: LinkState
    hidden: bool = False
    """Whether their window is out of sight, and so needs no frames."""


class FrameSupply(Protocol):
    """One viewer's frames: a stream of their own, or their share of a broadcast."""

    @property
    def frames_sent(self) -> int:
        """Pictures so far, without refreshes."""

    @property
    def frames_skipped(self) -> int:
        """Pictures that this viewer was not sent."""

    @property
    def pressure(self) -> float:
        """How short of bits the stream is, from 0 to 4."""

    @property
    def stalled(self) -> bool:
        """Whether a live source has stopped giving pictures."""

    def frames(self, profile: Profile, on_sound: OnSound | None) -> AsyncGenerator[ViewersFrame]:
        """Yield each frame. Asking for the next says that the last has been sent."""

    def request_keyframe(self) -> None:
        """Say that the viewer cannot go on without a keyframe."""

    def reconsider(self) -> None:
        """Say that gaze or a control has changed."""


class PrivateStream:
    """A `FrameSupply` that is coded for one viewer alone."""

    def __init__(self, programme: Programme, seat: Seat) -> None:
        self._programme = programme
        self._seat = seat
        self._budget = programme.budget(lambda: seat.transport.limit_bps())
        self._playout = Playout(
            programme.feed(),
            self._budget,
            now_s,
            audience=lambda: () if seat.hidden else (seat.gaze,),
            blocked=lambda: seat.transport.blocked(),
            refresh=programme.settings.refresh,
        )
        self._thread = PlayoutThread(self._playout)
        self.request_keyframe = self._thread.request_keyframe
        self.reconsider = self._thread.reconsider

    @property
    def frames_sent(self) -> int:
        """See `FrameSupply`."""
        return self._playout.frames_sent

    @property
    def frames_skipped(self) -> int:
        """See `FrameSupply`."""
        return self._playout.frames_skipped

    @property
    def pressure(self) -> float:
        """See `FrameSupply`."""
        return self._budget.pressure

    @property
    def stalled(self) -> bool:
        """See `FrameSupply`."""
        return self._playout.feed.stalled

    async def frames(
        self, profile: Profile, on_sound: OnSound | None
    ) -> AsyncGenerator[ViewersFrame]:
        """See `FrameSupply`. What each frame took on the link is charged to the budget."""
        seat = self._seat
        charged = 0
        coded = self._thread.frames(lambda: self._programme.foveator(seat.gaze, profile), on_sound)
        async with aclosing(coded) as frames:
            async for frame in frames:
                began_s = now_s()
                yield frame[seat.gaze]
                self._budget.spend(seat.transport.bytes_sent - charged, began_s)
                charged = seat.transport.bytes_sent
