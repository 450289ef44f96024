"""The ways in which coded frames reach a viewer. Which codec they are in makes no difference."""

import math
from typing import TYPE_CHECKING, Literal, Protocol

from gazecast.clock import now_s
from gazecast.codecs.codec import Codec
from gazecast.wire.rtp.congestion import MAX_UNANSWERED_S
from gazecast_server.channel import ViewerSocket

if TYPE_CHECKING:  # A listener with workers never loads WebRTC.
    from gazecast.wire.rtc.sender import Sender

TransportName = Literal["webrtc", "websocket"]


class Transport(Protocol):
    """Carries one viewer's frames. The coder's thread may read its state."""

    @property
    def bytes_sent(self) -> int:
        """So far, with whatever headers and repairs it adds."""

    @property
    def packets_resent(self) -> int:
        """So far."""

    def limit_bps(self) -> float:
        """What the link carries. Infinite while no limit has shown."""

    def blocked(self) -> bool:
        """Whether so much is unanswered that another frame would only queue."""

    async def send(self, data: bytes, timestamp: int) -> None:
        """Send one frame, and return when another may follow."""


def transport_for(codec: Codec) -> TransportName:
    """WebRTC, if the codec can be cut into its packets."""
    return "websocket" if codec.rtp is None else "webrtc"


class RtpTransport:
    """A `Transport` of RTP packets, on a WebRTC connection that has been negotiated."""

    def __init__(self, sender: "Sender") -> None:
        self._sender = sender

    @property
    def bytes_sent(self) -> int:
        """See `Transport`."""
        return self._sender.video.bytes_sent

    @property
    def packets_resent(self) -> int:
        """See `Transport`."""
        return self._sender.video.packets_resent

    def limit_bps(self) -> float:
        """See `Transport`."""
        return self._sender.video.congestion.limit_bps

    def blocked(self) -> bool:
        """See `Transport`."""
        return self._sender.video.congestion.overdue_s(now_s()) > MAX_UNANSWERED_S

    async def send(self, data: bytes, timestamp: int) -> None:
        """Return once the frame's last packet has left."""
        await self._sender.send(data, timestamp)


class SocketTransport:
    """A `Transport` of binary messages on the viewer's websocket."""

    packets_resent = 0

    def __init__(self, socket: ViewerSocket) -> None:
        self.bytes_sent = 0
        self._socket = socket

    def limit_bps(self) -> float:
        """It does not measure the link. `send` waits instead."""
        return math.inf

    def blocked(self) -> bool:
        """Never. `send` waits instead."""
        return False

    async def send(self, data: bytes, timestamp: int) -> None:
        """Return when the link has room for another frame."""
        await self._socket.send_frame(data, timestamp)
        self.bytes_sent += len(data)
