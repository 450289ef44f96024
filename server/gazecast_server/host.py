"""The sessions of one process."""

import asyncio

from gazecast.foveator import warm_up
from gazecast.settings import Settings
from gazecast.video.picture import Source
from gazecast.wire import messages
from gazecast_server.broadcast import Broadcast
from gazecast_server.channel import Channel, ViewerSocket
from gazecast_server.hosting import Hosting
from gazecast_server.session import Session
from gazecast_server.sources.live import LiveSource
from gazecast_server.streams import Programme


class Host:
    """A `Backend` that codes in this process."""

    def __init__(self, source: Source | LiveSource, settings: Settings, hosting: Hosting) -> None:
        self.ready = False
        self.cpu_s = 0.0
        self._programme = Programme(source, settings, hosting)
        self._broadcast = Broadcast(self._programme) if hosting.broadcast else None

    async def start(self) -> None:
        """Warm the coder up, so that the first viewer does not wait."""
        await asyncio.to_thread(warm_up, self._programme.settings)
        self.ready = True

    async def serve(self, viewer: ViewerSocket, stop: asyncio.Event) -> None:
        """See `Backend`."""
        channel = Channel(viewer)
        hello = await channel.expect(messages.Hello)
        await Session(channel, hello, self._programme, self._broadcast).run(stop)

    async def close(self) -> None:
        """Each session has cleared up after itself."""
