"""Decides who may watch: by version, token, codec, transport, and whether there is room."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from gazecast.clock import now_s
from gazecast.codecs.registry import codec_of
from gazecast.errors import LinkError, ProtocolError, Unavailable
from gazecast.settings import Settings
from gazecast.wire import messages
from gazecast_server import access, transports
from gazecast_server.channel import Channel
from gazecast_server.direct_socket import DirectSocket
from gazecast_server.hosting import Hosting
from gazecast_server.load import Load
from gazecast_server.metrics import Metrics

HELLO_TIMEOUT_S = 5.0
MEASURING_S = 6.0
"""The longest that a newcomer is kept waiting while the first viewers' cost is measured."""
_LOOK_EVERY_S = 0.05


class Obstacle(NamedTuple):
    """What stands in a newcomer's way."""

    label: str
    """One word, for `/readyz` and the metrics."""
    error: LinkError
    """What the newcomer is told."""


class Admission:
    """The state that decides on a newcomer. The server keeps it up to date."""

    def __init__(
        self, settings: Settings, hosting: Hosting, metrics: Metrics, ready: Callable[[], bool]
    ) -> None:
        """`ready` says whether anything could code for a newcomer just now."""
        self.token = hosting.token
        """What viewers must show. None lets anyone in."""
        self.draining = False
        self.viewers: dict[asyncio.Task[None], DirectSocket] = {}
        """Those who have been let in, by the task that serves each."""
        self.load = Load(hosting.cores, broadcast=hosting.broadcast)
        self._settings = settings
        self._hosting = hosting
        self._metrics = metrics
        self._ready = ready

    def obstacle(self) -> Obstacle | None:
        """Why a newcomer would be turned away now, or None if there is room."""
        limit = self._hosting.max_viewers
        if self.draining:
            return Obstacle("draining", Unavailable("the server is stopping"))
        if len(self.viewers) >= limit:
            text = f"the server is full (--max-viewers {limit}); try later"
            return Obstacle("full", LinkError(text))
        if not self.load.has_room(len(self.viewers)):
            return Obstacle("full", LinkError("the server is full: its cores are busy; try later"))
        if not self._ready():
            text = "the server is starting; try again in a moment"
            return Obstacle("starting", Unavailable(text))
        return None

    async def admit(self, channel: Channel) -> messages.Hello:
        """Read a newcomer's hello and return it, or raise the `LinkError` that turns them away.

        A stranger takes no viewer's place, and learns nothing but the protocol's version.
        """
        try:
            async with asyncio.timeout(HELLO_TIMEOUT_S):
                hello = await channel.expect(messages.Hello)
        except TimeoutError:
            self._metrics.count_refusal("silence")
            raise ProtocolError(f"there was no hello within {HELLO_TIMEOUT_S:g} s") from None
        if hello.version != messages.VERSION:
            raise ProtocolError(
                f"this server speaks protocol version {messages.VERSION}, not {hello.version}; "
                "install the same gazecast release on both ends"
            )
        if not access.token_fits(hello.token, self.token):
            self._metrics.count_refusal("token")
            raise ProtocolError(
                "the token is missing or wrong; use the whole link, with its #token"
            )
        if self._settings.codec not in hello.codecs:
            raise LinkError(
                f"this stream is in the {self._settings.codec} codec, which a browser cannot "
                "play; watch it with gazecast view"
            )
        transports.agreed(hello, self._hosting.transport, codec_of(self._settings))
        obstacle = await self._obstacle_once_measured()
        if obstacle is not None:
            self._metrics.count_refusal(obstacle.label)
            raise obstacle.error
        self._metrics.sessions.inc()
        return hello

    async def _obstacle_once_measured(self) -> Obstacle | None:
        """Without this wait, viewers who all come at once would all be taken."""
        give_up_s = now_s() + MEASURING_S
        while self.obstacle() is None and self.load.too_soon(len(self.viewers)):
            if now_s() >= give_up_s:
                text = "the server is measuring its capacity; try again in a moment"
                return Obstacle("measuring", Unavailable(text))
            await asyncio.sleep(_LOOK_EVERY_S)
        return self.obstacle()
