"""A viewer's websocket, in the process that listens."""

import asyncio
from collections.abc import Callable

from websockets.asyncio.server import ServerConnection

from gazecast.wire import messages
from gazecast.wire.sdp import media_address


class DirectSocket:
    """A `ViewerSocket` that holds the connection itself."""

    def __init__(
        self, socket: ServerConnection, on_stats: Callable[[messages.Stats, messages.Stats], None]
    ) -> None:
        """`on_stats` gets the figures before, and the new ones."""
        self.local = media_address(socket.local_address[0])
        self.peer = media_address(socket.remote_address[0])
        self.stats = messages.Stats()
        self.is_playing = False
        """Whether the handshake is over, and the first figures have been sent."""
        self.on_received: Callable[[bytes], None] = lambda data: None
        """Hears each of the viewer's messages, as well as whoever receives it."""
        self._socket = socket
        self._on_stats = on_stats
        self._put_back: list[bytes] = []

    def put_back(self, data: bytes) -> None:
        """Have the next `receive` give this message."""
        self._put_back.append(data)

    async def receive(self) -> bytes:
        """See `ViewerSocket`."""
        if self._put_back:
            return self._put_back.pop()
        data = await self._socket.recv(decode=False)
        self.on_received(data)
        return data

    async def send(self, data: bytes) -> None:
        """See `ViewerSocket`."""
        await self._socket.send(data, text=True)

    async def send_stats(self, stats: messages.Stats) -> None:
        """See `ViewerSocket`."""
        self._on_stats(self.stats, stats)
        self.stats = stats
        self.is_playing = True
        await self._socket.send(messages.encode(stats))

    async def send_binary(self, data: bytes) -> None:
        """See `ViewerSocket`."""
        await self._socket.send(data)

    async def ping(self) -> "asyncio.Future[None]":
        """See `ViewerSocket`."""
        answered: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def on_pong(pong: "asyncio.Future[float]") -> None:
            # A closed connection fails its pings. Whoever receives from it reports that.
            if not (pong.cancelled() or pong.exception() or answered.done()):
                answered.set_result(None)

        asyncio.ensure_future(await self._socket.ping()).add_done_callback(on_pong)
        return answered
