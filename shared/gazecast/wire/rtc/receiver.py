"""The native viewer's end."""

import asyncio
import contextlib
import socket
from collections.abc import Callable
from typing import Any

from aiortc import RTCSessionDescription

from gazecast.clock import now_s
from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.errors import ProtocolError
from gazecast.wire import sdp
from gazecast.wire.ice import Route
from gazecast.wire.rtc import forwarded
from gazecast.wire.rtc.peer import OPUS, PROFILES, Peer, preferences
from gazecast.wire.rtp import control, packets
from gazecast.wire.rtp.reassembler import Reassembler

_MAX_LEVEL = 52
# One 1080p keyframe overflows a socket's usual buffer.
_SOCKET_BUFFER_BYTES = 4 << 20
_TICK_S = 0.02
# Numbers that aiortc's own offer leaves free.
_EXTRAS = sdp.VideoTerms(0, None, parity=120, numbering_id=10, playout_id=None)

OnMedia = Callable[[bytes, int], None]


class Receiver(Peer):
    def __init__(self, route: Route, on_frame: OnMedia) -> None:
        """`on_frame` gets each whole Annex B frame and its RTP timestamp, on the event loop."""
        super().__init__(route)
        self.heard_s = now_s()
        self._on_frame = on_frame
        self._on_sound: OnMedia | None = None
        self._transceiver = self._connection.addTransceiver("video", "recvonly")
        self._transceiver.setCodecPreferences(preferences(*(name for name, _, _ in PROFILES)))
        self._transport: Any = self._transceiver.receiver.transport

    def listen(self, on_sound: OnMedia) -> None:
        """Ask for sound too. `on_sound` gets each Opus packet as it comes, in order or not."""
        self._connection.addTransceiver("audio", "recvonly").setCodecPreferences([OPUS])
        self._on_sound = on_sound

    async def offer(self) -> str:
        offer = await self._describe(await self._connection.createOffer())
        for protocol in self._transport.transport._connection._protocols:
            udp = protocol.transport.get_extra_info("socket")
            with contextlib.suppress(OSError, AttributeError):  # It may be capped, or a relay.
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
        return sdp.declare_extras(sdp.declare_level(offer, _MAX_LEVEL), _EXTRAS)

    async def accept(self, answer: str, peer: sdp.Address) -> None:
        """Take the answer of the server at `peer`. Only one reached on loopback is tried there."""
        answer = sdp.keep_candidates(answer, lambda each: peer.is_loopback or not each.is_loopback)
        own_address = forwarded.forwarded_address(answer, peer)
        if own_address is not None:
            answer = forwarded.with_published_port(answer)
            await forwarded.add_socket_towards(self._transport.transport._connection, own_address)
        elif peer.is_loopback:
            answer = sdp.keep_candidates(answer, lambda each: each.is_loopback)
        try:
            self._terms = sdp.video_terms(answer)
            self._video = Reassembler(self._terms, H264_PAYLOAD)
            self._transport._handle_rtp_data = self._on_packet
            await self._connection.setRemoteDescription(RTCSessionDescription(answer, "answer"))
        except Exception as error:
            raise ProtocolError("the server's answer is not usable SDP") from error

    async def keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            await self._send(*self._video.feedback(now_s()))

    async def request_keyframe(self) -> None:
        await self._send(control.keyframe_request(self._video.ssrc))

    async def _send(self, *reports: bytes) -> None:
        with contextlib.suppress(ConnectionError):  # The link notices the silence.
            for report in reports:
                await self._transport._send_rtp(report)

    async def _on_packet(self, data: bytes, arrival_time_ms: int) -> None:
        self.heard_s = now_s()
        if data[1] & 0x7F in self._terms[:3]:
            for frame in self._video.add(data, self.heard_s):
                self._on_frame(*frame)
            await self._send(*self._video.feedback(self.heard_s))
        elif self._on_sound is not None and (packet := packets.unpack(data)) is not None:
            self._on_sound(packet.payload, packet.rtp)
