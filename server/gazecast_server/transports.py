"""The ways in which coded frames reach a viewer. Which codec they are in makes no difference."""

import asyncio
from typing import TYPE_CHECKING, Protocol

from gazecast.clock import now_s
from gazecast.codecs.codec import Codec
from gazecast.errors import InputError, LinkError
from gazecast.wire import messages, pieces
from gazecast.wire.choice import TransportName, allowed_by
from gazecast.wire.flow import Flow
from gazecast.wire.rtp.congestion import MAX_UNANSWERED_S
from gazecast_server.channel import Channel

if TYPE_CHECKING:  # A listener with workers never loads WebRTC.
    from gazecast.wire.rtc.sender import Sender

# Sound that would arrive later than this is of no use, and would pile up.
_MAX_SOUND_OVERDUE_S = 0.5


class LinkState(Protocol):
    """What a stream knows of the way to one viewer. The coder's thread may read it."""

    @property
    def bytes_sent(self) -> int:
        """Of video so far, with whatever headers and repairs it adds."""

    def limit_bps(self) -> float:
        """What the link carries. Infinite while no limit has shown."""

    def blocked(self) -> bool:
        """Whether so much is unanswered that another frame would only queue."""


class Transport(LinkState, Protocol):
    """Carries one viewer's frames and sound."""

    @property
    def packets_resent(self) -> int:
        """So far."""

    async def send(self, data: bytes, timestamp: int, *, keyframe: bool) -> None:
        """Send one frame, and return when another may follow."""

    async def send_sound(self, packet: bytes, timestamp: int) -> None:
        """Send one Opus packet, or drop it if it could only be late."""


def servable(choice: str, codec: Codec) -> tuple[TransportName, ...]:
    """The transports that `--transport` allows and the codec can use, best first.

    Raises `InputError` if there is none.
    """
    names = tuple(name for name in allowed_by(choice) if name == "websocket" or codec.rtp)
    if not names:
        raise InputError(f"the {codec.name} codec travels only on the websocket; drop --transport")
    return names


def agreed(hello: messages.Hello, choice: str, codec: Codec) -> tuple[TransportName, ...]:
    """Those of them that this viewer can take. Raises `LinkError` if there is none."""
    ours = servable(choice, codec)
    if hello.transports is None:
        if choice == "websocket":
            raise LinkError("this server sends no WebRTC, which this viewer needs; upgrade it")
        return ours[:1]
    names = tuple(name for name in ours if name in hello.transports)
    if not names:
        raise LinkError(
            f"this stream comes only by {ours[0]}, which the viewer does not take; "
            "use --transport auto on both ends"
        )
    return names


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

    async def send(self, data: bytes, timestamp: int, *, keyframe: bool) -> None:
        """Return once the frame's last packet has left."""
        await self._sender.send(data, timestamp)

    async def send_sound(self, packet: bytes, timestamp: int) -> None:
        """See `Transport`."""
        if self._sender.has_sound:
            await self._sender.send_sound(packet, timestamp)


class SocketTransport:
    """A `Transport` of binary messages on the viewer's websocket, each of which is acknowledged."""

    packets_resent = 0

    def __init__(self, channel: Channel, flow: Flow) -> None:
        self.bytes_sent = 0
        self._channel = channel
        self._flow = flow

    def limit_bps(self) -> float:
        """See `Transport`."""
        return self._flow.limit_bps

    def blocked(self) -> bool:
        """See `Transport`."""
        return self._flow.blocked(now_s())

    async def send(self, data: bytes, timestamp: int, *, keyframe: bool) -> None:
        """Return once the frame has been handed to the system."""
        size = self._flow.piece_bytes(len(data))
        for piece in pieces.split(data, timestamp, keyframe=keyframe, piece_bytes=size):
            self.bytes_sent += len(piece)
            self._flow.sent(len(piece), now_s())
            await self._channel.send_binary(piece)

    async def send_sound(self, packet: bytes, timestamp: int) -> None:
        """See `Transport`."""
        if self._flow.overdue_s(now_s()) < _MAX_SOUND_OVERDUE_S:
            self._flow.sent(0, now_s())
            await self._channel.send_binary(pieces.sound(packet, timestamp))


class PingedSocketTransport(SocketTransport):
    """For a viewer of the first release, which acknowledges nothing and takes sound by WebRTC.

    Every websocket answers a ping, so one follows each frame.
    """

    def __init__(self, channel: Channel, flow: Flow, sound: Transport) -> None:
        super().__init__(channel, flow)
        self._sound = sound

    async def send(self, data: bytes, timestamp: int, *, keyframe: bool) -> None:
        """See `Transport`."""
        # Such a viewer would take any flag for the one that ends a frame.
        await super().send(data, timestamp, keyframe=False)
        count = self._flow.messages_sent

        def on_pong(pong: "asyncio.Future[None]") -> None:
            if not pong.cancelled():
                self._flow.acknowledged(count, now_s(), now_s())

        (await self._channel.socket.ping()).add_done_callback(on_pong)

    async def send_sound(self, packet: bytes, timestamp: int) -> None:
        """See `Transport`."""
        await self._sound.send_sound(packet, timestamp)
