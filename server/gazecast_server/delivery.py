"""Gets one viewer's frames and sound to them, by whichever transport works."""

import asyncio
import secrets
from collections.abc import Callable, Collection
from typing import NoReturn

from gazecast.clock import now_s
from gazecast.codecs.codec import CLOCK_HZ, Profile
from gazecast.codecs.h264.stream import level_for
from gazecast.errors import LinkError, ProtocolError
from gazecast.video.sound import RATE_HZ
from gazecast.wire import flow, messages
from gazecast.wire.choice import TransportName
from gazecast.wire.rtc.peer import NoPort
from gazecast.wire.rtc.sender import Sender
from gazecast.wire.tasks import first_of
from gazecast_server import transports, udp_watch
from gazecast_server.channel import Channel
from gazecast_server.streams import Programme
from gazecast_server.transports import Transport

# A viewer's end of WebRTC can be up a moment before the server's.
_CATCH_UP_S = 1.0
_MAX_WAITING_SOUNDS = 50
# A broadcast cannot skip a frame for one viewer without a keyframe for all, so it waits longer.
_BROADCAST_OVERDUE_S = 0.3


class Delivery:
    """Call `negotiate`, then `start`, then `run` beside the calls to `send`, and always `close`.

    It is a `LinkState` for the stream that feeds it.
    """

    def __init__(self, channel: Channel, hello: messages.Hello, programme: Programme) -> None:
        """Raises `LinkError` if the viewer can take none of the server's transports."""
        self.names = transports.agreed(hello, programme.hosting.transport, programme.codec)
        """Those that may be used, best first."""
        self.request_keyframe: Callable[[], None] = lambda: None
        """The stream's own. Its owner sets this."""
        self._channel = channel
        self._programme = programme
        self._is_first_release = hello.transports is None
        broadcast = programme.hosting.broadcast
        self._flow = flow.Flow(_BROADCAST_OVERDUE_S if broadcast else flow.MAX_OVERDUE_S)
        self._transports: dict[TransportName, Transport] = {
            "websocket": transports.SocketTransport(channel, self._flow)
        }
        self._sender: Sender | None = None
        self._wanted: TransportName = "websocket"
        self._in_use: TransportName | None = None
        """It becomes the wanted one at a keyframe."""
        self._given_up = asyncio.Event()
        self._sounds: asyncio.Queue[tuple[bytes, float]] = asyncio.Queue(_MAX_WAITING_SOUNDS)
        self._video_origin = secrets.randbits(31)
        self._sound_origin = secrets.randbits(31)

    @property
    def wants_sound(self) -> bool:
        """After `negotiate`: whether there is sound, and the viewer has not declined it."""
        return self._programme.has_sound if self._sender is None else self._sender.has_sound

    @property
    def bytes_sent(self) -> int:
        """See `LinkState`."""
        return sum(each.bytes_sent for each in self._transports.values())

    @property
    def packets_resent(self) -> int:
        """Retransmissions so far."""
        return sum(each.packets_resent for each in self._transports.values())

    def limit_bps(self) -> float:
        """See `LinkState`."""
        return self._transports[self._wanted].limit_bps()

    def blocked(self) -> bool:
        """See `LinkState`."""
        return self._transports[self._wanted].blocked()

    async def negotiate(self, profiles: Collection[Profile]) -> Profile | None:
        """Answer the viewer's offer, if one is due, and return the best of `profiles` in it.

        Raises `LinkError` if that leaves no transport.
        """
        if "webrtc" not in self.names and not self._is_first_release:
            return None
        message = await self._channel.receive()
        if self._may_fall_back and isinstance(message, messages.Fallback):
            return None
        if not isinstance(message, messages.Offer):
            raise ProtocolError(f"expected offer, not {type(message).__name__.lower()}")
        try:
            answer, profile = await self._answer(message.sdp, profiles)
        except NoPort:
            if not self._may_fall_back:
                raise
            await self.close()
            await self._channel.send(messages.Answer(""))
            return None
        await self._channel.send(messages.Answer(answer))
        return profile

    async def start(self, play: "asyncio.Future[messages.Play]") -> None:
        """Wait for the viewer's `play`, and choose the first transport."""
        sender = self._sender
        if sender is not None and not self._may_fall_back:
            await sender.connected()
            self._wanted = self.names[0]
        said = await asyncio.shield(play)
        if sender is not None and self._may_fall_back and said.transport != "websocket":
            await sender.wait_until_up(_CATCH_UP_S)
            if sender.up.is_set() and not self._given_up.is_set():
                self._wanted = "webrtc"

    async def run(self) -> NoReturn:
        """Carry the sound, and change transport as needed. Raises `LinkError` if none is left."""
        await first_of(self._carry_sound(), self._steer())
        raise LinkError("the video connection was lost")

    async def close(self) -> None:
        """End the WebRTC connection, if there is one."""
        sender = self._sender
        self._sender = None
        if sender is not None:
            await sender.close()

    def timestamp(self, time_s: float) -> int:
        """Of the frame at this time in the video. It is the same on every transport."""
        return (self._video_origin + round(time_s * CLOCK_HZ)) % 2**32

    async def send(self, data: bytes, timestamp: int) -> None:
        """Send one frame, and return when another may follow."""
        keyframe = self._programme.codec.is_keyframe(data)
        name = self._wanted if keyframe or self._in_use is None else self._in_use
        if name != self._in_use:
            self._in_use = name
            if not self._is_first_release:
                await self._channel.send(messages.Transport(name))
        await self._transports[name].send(data, timestamp, keyframe=keyframe)

    def send_sound(self, packet: bytes, time_s: float) -> None:
        """Send one Opus packet soon, unless many are waiting already."""
        if not self._sounds.full():
            self._sounds.put_nowait((packet, time_s))

    def acknowledged(self, ack: messages.Ack) -> None:
        """Take the viewer's word that binary messages have arrived."""
        self._flow.acknowledged(ack.count, ack.time_s, now_s())

    def give_up_webrtc(self) -> None:
        """Keep to the websocket from now on. Raises `ProtocolError` if that was not agreed."""
        if "websocket" not in self.names:
            raise ProtocolError("there is no websocket transport to fall back on")
        self._given_up.set()

    @property
    def _may_fall_back(self) -> bool:
        return len(self.names) > 1

    async def _answer(self, offer: str, profiles: Collection[Profile]) -> tuple[str, Profile]:
        hosting = self._programme.hosting
        socket = self._channel.socket
        sender = Sender(
            hosting.route(socket.local),
            self._on_picture_loss,
            sound=self._programme.has_sound,
            on_datagram=self._channel.put_datagram,
        )
        self._sender = sender
        sender.max_bps = 1000 * hosting.max_kbps
        level = level_for(self._programme.source.format)
        answered = await sender.answer(offer, socket.peer, level, profiles)
        rtp = transports.RtpTransport(sender)
        self._transports["webrtc"] = rtp
        if self._is_first_release:
            pinged = transports.PingedSocketTransport(self._channel, self._flow, sound=rtp)
            self._transports["websocket"] = pinged
        return answered

    def _on_picture_loss(self) -> None:
        # While frames go another way, a browser keeps asking for those that it lacks here.
        if self._wanted == "webrtc" or self._is_first_release:
            self.request_keyframe()

    def _move_to(self, name: TransportName) -> None:
        if name != self._wanted:
            self._wanted = name
            self.request_keyframe()

    async def _carry_sound(self) -> None:
        while True:
            packet, time_s = await self._sounds.get()
            timestamp = (self._sound_origin + round(time_s * RATE_HZ)) % 2**32
            await self._transports[self._wanted].send_sound(packet, timestamp)

    async def _steer(self) -> None:
        """Return only when no transport is left."""
        sender = self._sender
        if sender is not None and not self._may_fall_back:
            await first_of(sender.lost(), sender.keep_probing())
            return
        if sender is not None:
            watching = udp_watch.follow(sender, self._channel.socket, self._move_to)
            await first_of(self._given_up.wait(), sender.lost(), watching)
            self._move_to("websocket")
        await asyncio.Future()
