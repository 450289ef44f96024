"""One viewer's messages: typed, and within stated limits."""

from typing import Protocol, TypeVar

from gazecast.bucket import Bucket
from gazecast.clock import now_s
from gazecast.errors import ProtocolError
from gazecast.wire import custom, messages
from gazecast.wire.sdp import Address

MAX_MESSAGES_PER_S = 1000
MAX_SAMPLES_PER_S = 4000
MAX_CHANGES_PER_S = 100
"""Of the picture's size and of the controls."""
# After a stall, an honest client's backlog arrives all at once.
_BURST_S = 10.0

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

    async def send_frame(self, data: bytes, rtp: int) -> None:
        """Send a coded frame, and wait until the link can take another."""


class Channel:
    """Messages to and from one viewer."""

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

    async def send(self, message: messages.FromServer) -> None:
        """Send a message."""
        await self.socket.send(messages.encode(message).encode())

    async def receive(self) -> messages.FromClient:
        """The next message. Raises `ProtocolError` if it is malformed, or beyond a limit."""
        data = await self.socket.receive()
        # Padding would otherwise make each message as slow to read as the largest.
        self._spend("messages", 1 + len(data) // 1024)
        message = messages.decode_from_client(data)
        if isinstance(message, messages.Gaze):
            self._spend("gaze samples", len(message.samples))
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

    def _spend(self, what: str, count: int) -> None:
        if not (limit := self._limits[what]).take(now_s(), count):
            raise ProtocolError(f"more than {limit.per_s:g} {what} a second")
