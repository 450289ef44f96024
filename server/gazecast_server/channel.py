"""One viewer's messages: typed, and within stated limits."""

import asyncio
from typing import Protocol, TypeVar

from gazecast.bucket import Bucket
from gazecast.clock import now_s
from gazecast.errors import ProtocolError
from gazecast.wire import copies, custom, messages
from gazecast.wire.sdp import Address

MAX_MESSAGES_PER_S = 1000
MAX_SAMPLES_PER_S = 4000
MAX_CHANGES_PER_S = 100
"""Of the picture's size and of the controls."""
# After a stall, an honest client's backlog arrives all at once.
_BURST_S = 10.0
_MAX_WAITING_DATAGRAMS = 64

MessageT = TypeVar("MessageT", bound=messages.Message)


class Gone(Exception):
    """The viewer's connection has closed."""


class ViewerSocket(Protocol):
    """A viewer's websocket, be it in this process or reached from a worker."""

    local: Address
    peer: Address

    async def receive(self) -> bytes:
        """The viewer's next message."""

    async def send(self, data: bytes) -> None:
        """Send a text message, in UTF-8."""

    async def send_stats(self, stats: messages.Stats) -> None:
        """Send figures, which the listener also adds to its metrics."""

    async def send_binary(self, data: bytes) -> None:
        """Send a binary message."""

    async def ping(self) -> "asyncio.Future[None]":
        """Send a ping, and return a future that is done if and when the answer comes."""


class Channel:
    """Messages to and from one viewer. The websocket and the gaze channel share its limits."""

    def __init__(self, socket: ViewerSocket) -> None:
        self.socket = socket
        self._limits = {
            what: Bucket(per_s, per_s * _BURST_S)
            for what, per_s in (
                ("messages", MAX_MESSAGES_PER_S),
                ("gaze samples", MAX_SAMPLES_PER_S),
                ("changes", MAX_CHANGES_PER_S),
                ("custom messages", custom.MAX_PER_S),
            )
        }
        self._datagrams: asyncio.Queue[bytes] = asyncio.Queue(_MAX_WAITING_DATAGRAMS)
        self._first_copies = copies.FirstCopies()
        self._samples_counted_ahead = 0
        """So many came first on the gaze channel, and their copies on the websocket are free."""
        self._binary_sent = 0
        self._binary_acknowledged = 0

    async def send(self, message: messages.FromServer) -> None:
        """Send a message."""
        await self.socket.send(messages.encode(message).encode())

    async def send_binary(self, data: bytes) -> None:
        """Send a binary message, which the viewer may then acknowledge."""
        self._binary_sent += 1
        await self.socket.send_binary(data)

    async def receive(self) -> messages.FromClient:
        """The websocket's next message. Raises `ProtocolError` if it is malformed or over a limit.

        Gaze comes without the samples that the gaze channel has brought already.
        """
        data = await self.socket.receive()
        message = messages.decode_from_client(data)
        # Padding would otherwise make each message as slow to read as the largest.
        self._spend("messages", len(data) // 1024)
        if not self._is_new_ack(message):  # How many of those come is the server's own doing.
            self._spend("messages", 1)
        if isinstance(message, messages.Gaze):
            counted = min(self._samples_counted_ahead, len(message.samples))
            self._samples_counted_ahead -= counted
            self._spend("gaze samples", len(message.samples) - counted)
            message = self._first_copies.of_websocket(message)
        elif isinstance(message, messages.Picture | messages.Control):
            self._spend("changes", 1)
        elif isinstance(message, messages.Custom):
            self._spend("custom messages", 1)
            if not custom.fits(message):
                raise ProtocolError(f"a custom message holds more than {custom.MAX_BYTES} bytes")
        return message

    async def expect(self, kind: type[MessageT]) -> MessageT:
        """Like `receive`, but any other kind of message is a `ProtocolError` too."""
        message = await self.receive()
        if not isinstance(message, kind):
            raise ProtocolError(
                f"expected {kind.__name__.lower()}, not {type(message).__name__.lower()}"
            )
        return message

    def put_datagram(self, data: bytes) -> None:
        """Take a message from the gaze channel. It is only a copy, and so may be dropped."""
        if not self._datagrams.full():
            self._datagrams.put_nowait(data)

    async def receive_copies(self) -> tuple[messages.Gaze, list[messages.Shown]]:
        """What the gaze channel brings next, without known samples. Raises like `receive`."""
        data = await self._datagrams.get()
        self._spend("messages", 1 + len(data) // 1024)
        gaze, reports = copies.unpack(data)
        gaze = self._first_copies.of_datagram(gaze)
        self._spend("gaze samples", len(gaze.samples))
        self._samples_counted_ahead += len(gaze.samples)
        return gaze, reports

    def _is_new_ack(self, message: messages.FromClient) -> bool:
        if not isinstance(message, messages.Ack) or message.count <= self._binary_acknowledged:
            return False
        if message.count > self._binary_sent:
            raise ProtocolError("more messages were acknowledged than have been sent")
        self._binary_acknowledged = message.count
        return True

    def _spend(self, what: str, count: int) -> None:
        limit = self._limits[what]
        if count and not limit.take(now_s(), count):
            raise ProtocolError(f"more than {limit.per_s:g} {what} a second")
