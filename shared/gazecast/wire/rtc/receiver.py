"""The native viewer's end of a WebRTC connection."""

import asyncio
import contextlib
import math
import socket
from collections.abc import Callable
from typing import Any

from aiortc import RTCDataChannel, RTCSessionDescription

from gazecast.clock import now_s
from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.errors import ProtocolError
from gazecast.wire import sdp
from gazecast.wire.ice import Route
from gazecast.wire.rtc import forwarded
from gazecast.wire.rtc.peer import OPUS, Peer
from gazecast.wire.rtc.profiles import KINDS, preferences
from gazecast.wire.rtp import control, packets
from gazecast.wire.rtp.feedback import MIN_REORDERING_S
from gazecast.wire.rtp.reassembler import Reassembler

_MAX_LEVEL = 52
# One 1080p keyframe overflows a socket's usual buffer.
_SOCKET_BUFFER_BYTES = 4 << 20
_MAX_PACKET_BYTES = 2048
_PACKETS_A_TURN = 64
_TICK_S = 0.02
# Numbers that aiortc's own offer leaves free.
_EXTRAS = sdp.VideoTerms(h264=0, rtx=None, parity=120, numbering_id=10, playout_id=None)

OnMedia = Callable[[bytes, int], None]
"""Takes a frame or a packet of sound, and its timestamp."""


class Receiver(Peer):
    """Call `offer`, then `accept`, and then run `keep_reporting`."""

    def __init__(self, route: Route, on_frame: OnMedia) -> None:
        """`on_frame` gets each whole Annex B frame, on the event loop."""
        super().__init__(route, "recvonly")
        self.heard_s = -math.inf
        """When the last packet came."""
        self._on_frame = on_frame
        self._has_gaps = asyncio.Event()
        self._on_sound: OnMedia | None = None
        self._gaze_channel: RTCDataChannel | None = None
        self._transceiver.setCodecPreferences(preferences(*KINDS))

    def listen(self, on_sound: OnMedia) -> None:
        """Ask for sound too. `on_sound` gets each Opus packet as it comes, in order or not."""
        self._connection.addTransceiver("audio", "recvonly").setCodecPreferences([OPUS])
        self._on_sound = on_sound

    def add_gaze_channel(self) -> None:
        """Ask for the channel that `send_datagram` uses."""
        self._gaze_channel = self._add_gaze_channel()

    async def offer(self) -> str:
        """The offer. Raises `NoPort` if there is no socket to make one with."""
        offer = await self._describe(await self._connection.createOffer())
        for protocol in self._ice._protocols:
            _read_in_bulk(protocol)
        return sdp.declare_extras(sdp.declare_level(offer, _MAX_LEVEL), _EXTRAS)

    async def accept(self, answer: str, peer: sdp.Address, round_trip_s: float = 0.1) -> None:
        """Take the answer of the server at `peer`. Only one reached on loopback is tried there.

        `round_trip_s` is a first guess. Raises `ProtocolError` if the answer is unusable.
        """
        answer = sdp.keep_candidates(answer, lambda each: peer.is_loopback or not each.is_loopback)
        own_address = forwarded.forwarded_address(answer, peer)
        if own_address is not None:
            answer = forwarded.with_published_port(answer)
            await forwarded.add_socket_towards(self._ice, own_address)
        elif peer.is_loopback:
            answer = sdp.keep_candidates(answer, lambda each: each.is_loopback)
        try:
            terms = sdp.video_terms(answer)
            self._video_kinds = {terms.h264, terms.rtx, terms.parity}
            self._video = Reassembler(terms, H264_PAYLOAD, round_trip_s)
            self._dtls._handle_rtp_data = self._on_packet
            await self._connection.setRemoteDescription(RTCSessionDescription(answer, "answer"))
        except Exception as error:
            raise ProtocolError("the server's answer is not usable SDP") from error

    async def keep_reporting(self) -> None:
        """Send the reports and requests that fall due between two packets. It never returns."""
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_TICK_S):
                    await self._has_gaps.wait()
                await asyncio.sleep(MIN_REORDERING_S)
            if not self._video.gaps:
                self._has_gaps.clear()
            await self._send(*self._video.feedback(now_s()))

    async def request_keyframe(self) -> None:
        """Ask the sender for a keyframe."""
        await self._send(control.keyframe_request(self._video.ssrc))

    def send_datagram(self, data: bytes) -> None:
        """Send this on the gaze channel, or drop it if that is not open or would queue it."""
        channel = self._gaze_channel
        if channel is not None and channel.readyState == "open" and not channel.bufferedAmount:
            channel.send(data)

    async def _send(self, *reports: bytes) -> None:
        for report in reports:
            await self._send_packet(report)

    async def _on_packet(self, data: bytes, arrival_time_ms: int) -> None:
        self.heard_s = now_s()
        if data[1] & 0x7F in self._video_kinds:
            for frame, timestamp in self._video.add(data, self.heard_s):
                self._on_frame(frame, timestamp)
            if self._video.gaps:
                self._has_gaps.set()
            await self._send(*self._video.feedback(self.heard_s))
        elif self._on_sound is not None:
            packet = packets.unpack(data)
            if packet is not None:
                self._on_sound(packet.payload, packet.rtp)


def _read_in_bulk(protocol: Any) -> None:
    """Have aioice's `protocol` empty its socket whenever it reads from it.

    asyncio takes one packet for each turn of its loop. On a busy machine the rest would wait in
    the socket, and the sender would take that for a full link.
    """
    udp: socket.socket | None = getattr(protocol.transport, "_sock", None)
    if udp is None:  # A relay.
        return
    with contextlib.suppress(OSError):  # The system may allow less.
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
    receive = protocol.datagram_received

    def receive_all(data: bytes, address: Any) -> None:
        receive(data, address)
        with contextlib.suppress(OSError):  # It is empty.
            for _ in range(_PACKETS_A_TURN):
                receive(*udp.recvfrom(_MAX_PACKET_BYTES))

    protocol.datagram_received = receive_all
