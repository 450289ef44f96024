"""A viewer's websocket, in the process that listens."""

import asyncio
from collections import deque
from collections.abc import Callable

from websockets.asyncio.server import ServerConnection

from gazecast.clock import now_s
from gazecast.wire import messages, pieces
from gazecast.wire.sdp import media_address

_MAX_QUEUE_S = 0.02


class DirectSocket:
    """A `ViewerSocket` that holds the connection itself."""

    def __init__(
        self, socket: ServerConnection, on_stats: Callable[[messages.Stats, messages.Stats], None]
    ) -> None:
        """`on_stats` gets the figures before, and the new ones."""
        self.local = media_address(socket.local_address[0])
        self.peer = media_address(socket.remote_address[0])
        self.stats = messages.Stats()
        self.on_received: Callable[[bytes], None] = lambda data: None
        """Hears each of the viewer's messages, as well as whoever receives it."""
        self._socket = socket
        self._on_stats = on_stats
        self._unanswered: deque[tuple[float, asyncio.Future[float]]] = deque()
        self._round_trip_s = 0.0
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
        await self._socket.send(messages.encode(stats))

    async def send_frame(self, data: bytes, rtp: int) -> None:
        """See `ViewerSocket`."""
        # TCP would let frames queue. So each is followed by a ping, and the next may go only
        # while the oldest unanswered ping is not much older than the quickest answer has been.
        for piece in pieces.split(data, rtp):
            await self._socket.send(piece)
        self._unanswered.append((now_s(), asyncio.ensure_future(await self._socket.ping())))
        while self._unanswered:
            sent_s, pong = self._unanswered[0]
            if not pong.done() and now_s() - sent_s < self._round_trip_s + _MAX_QUEUE_S:
                return
            answered_s = await asyncio.shield(pong)
            self._round_trip_s = min(self._round_trip_s or answered_s, answered_s)
            self._unanswered.popleft()
