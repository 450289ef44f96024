"""The server's end of a WebRTC connection."""

import asyncio
import secrets
from collections.abc import Callable, Collection
from typing import Any

from aiortc import RTCSessionDescription
from aiortc.sdp import MediaDescription, SessionDescription

from gazecast.bucket import Bucket
from gazecast.clock import now_s
from gazecast.codecs.codec import CLOCK_HZ, Profile
from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.errors import LinkError, ProtocolError
from gazecast.video.sound import RATE_HZ
from gazecast.wire import sdp
from gazecast.wire.ice import Route
from gazecast.wire.rtc.peer import OPUS, Peer
from gazecast.wire.rtc.profiles import best_offered, preferences
from gazecast.wire.rtc.sender_reports import SenderReports
from gazecast.wire.rtp import control, packets
from gazecast.wire.rtp.packetizer import Packetizer

MAX_REPORTS_PER_S = 500
MAX_CHANNEL_PACKETS_PER_S = 1000
"""On the gaze channel. The rest are ignored."""
# A frame's first packets go at once. The rest go no faster than a receiver drains its socket,
# and on a limited link at a few times its rate.
_BURST_BYTES = 56_000
_LIMITED_BURST_BYTES = 6_000
_MAX_BPS = 80e6
_PACE = 2.5
_PROBE_S = 0.1


class Sender(Peer):
    """Call `answer`, and once it is `connected`, `send`."""

    video: Packetizer
    """There after `answer`."""

    def __init__(
        self,
        route: Route,
        on_keyframe_request: Callable[[], None],
        *,
        sound: bool = False,
        on_datagram: Callable[[bytes], None] = lambda data: None,
    ) -> None:
        """`on_datagram` gets each message of the gaze channel, if the viewer offers one."""
        super().__init__(route, "sendonly")
        self.has_sound = sound
        """After `answer`, also whether the viewer asked for it."""
        self.max_bps = float("inf")
        self._on_keyframe_request = on_keyframe_request
        self._on_datagram = on_datagram
        self._sent_s = 0.0
        self._report_rate = Bucket(MAX_REPORTS_PER_S, MAX_REPORTS_PER_S)

    async def answer(
        self,
        offer: str,
        peer: sdp.Address,
        level: int,
        profiles: Collection[Profile] = ("high", "main", "baseline"),
    ) -> tuple[str, Profile]:
        """Return the answer, and the best of `profiles` that is on offer.

        Only `peer` is ever contacted unasked. Raises `ProtocolError` for an unusable offer, and
        `NoPort` if there is no socket to answer with.
        """
        offer = sdp.keep_candidates(offer, lambda address: address == peer)
        try:
            media = _wanted_media(offer)
            kind = best_offered(media["video"], profiles)
            self._transceiver.setCodecPreferences(preferences(kind))
            self.has_sound = self.has_sound and "audio" in media
            sound_sender = self._add_sound() if self.has_sound else None
            if "application" in media:
                self._listen_to_gaze_channel()
            await self._connection.setRemoteDescription(RTCSessionDescription(offer, "offer"))
            answer = await self._describe(await self._connection.createAnswer())
            terms = sdp.video_terms(answer, extras_from=offer)
            if sound_sender is not None:
                self._sound = packets.Series(sdp.opus_type(answer), sound_sender._ssrc)
                self._sound_reports = SenderReports(sound_sender, self._sound, RATE_HZ)
        except LinkError:
            raise
        except Exception as error:  # aiortc's parser has no exception of its own.
            raise ProtocolError("the offer is not usable SDP") from error

        sender: Any = self._transceiver.sender
        parity_ssrc = secrets.randbits(32)
        self.video = Packetizer(terms, (sender._ssrc, sender._rtx_ssrc, parity_ssrc), H264_PAYLOAD)
        self._video_reports = SenderReports(sender, self.video.media, CLOCK_HZ)
        self._dtls._handle_rtcp_data = self._on_control
        answer = sdp.declare_level(answer, level)
        answer = sdp.declare_extras(answer, terms, (sender._ssrc, parity_ssrc), offer)
        if self._route.public is not None:
            answer = sdp.declare_public(answer, self._route.public)
        return answer, kind.in_x264

    async def send(self, data: bytes, timestamp: int) -> None:
        """Send one frame, and return once its last packet has left."""
        started_s = now_s()
        self._video_reports.note(timestamp)
        bps = min(_PACE * min(self.video.congestion.limit_bps, self.max_bps), _MAX_BPS)
        paced_bytes = -_BURST_BYTES if bps == _MAX_BPS else -_LIMITED_BURST_BYTES
        for packet in self.video.frame(data, timestamp, started_s):
            paced_bytes += len(packet)
            wait_s = started_s + 8 * paced_bytes / bps - now_s()
            if wait_s > 0.001:
                await asyncio.sleep(wait_s)
            await self._send_video(packet)

    async def send_sound(self, data: bytes, timestamp: int) -> None:
        """Send one Opus packet. Call it only if `has_sound`."""
        self._sound_reports.note(timestamp)
        # In sound, the marker bit is for the first packet after a silence.
        packet = self._sound.next(data, timestamp, last=self._sound.packets == 0)
        await self._send_packet(packets.pack(packet, b""))

    async def probe(self) -> None:
        """Send the newest packet again, to draw a report."""
        packet = self.video.probe()
        if packet is not None:
            await self._send_video(packet)

    async def keep_probing(self) -> None:
        """While packets go unanswered, and so no frame is sent, only this finds the link again."""
        while True:
            await asyncio.sleep(_PROBE_S)
            link = self.video.congestion
            quiet = now_s() - max(self._sent_s, link.heard_s) > 0.9 * _PROBE_S
            if quiet and link.overdue_s(now_s()) > _PROBE_S:
                await self.probe()

    def _add_sound(self) -> Any:
        audio = self._connection.addTransceiver("audio", "sendonly")
        audio.setCodecPreferences([OPUS])
        # Within one stream, a browser would hold the pictures back for the sound.
        audio.sender._stream_id = "sound"
        return audio.sender

    def _listen_to_gaze_channel(self) -> None:
        def on_message(message: bytes | str) -> None:
            self._on_datagram(message.encode() if isinstance(message, str) else message)

        self._add_gaze_channel().on("message", on_message)
        # Only messages reach the session's limits, and a peer could send much else.
        sctp: Any = self._connection.sctp
        handle = sctp._handle_data
        rate = Bucket(MAX_CHANNEL_PACKETS_PER_S, MAX_CHANNEL_PACKETS_PER_S)

        async def handle_within_rate(data: bytes) -> None:
            if rate.take(now_s()):
                await handle(data)

        sctp._handle_data = handle_within_rate

    async def _send_video(self, packet: bytes) -> None:
        self._sent_s = now_s()
        await self._send_packet(self.video.stamp(packet, self._sent_s))

    async def _on_control(self, data: bytes) -> None:
        for report in control.read(data):
            if not self._report_rate.take(now_s()):
                return
            if isinstance(report, control.Arrivals):
                self.video.congestion.report(report, now_s())
            elif isinstance(report, control.Missing):
                for packet in list(self.video.repairs(report.sequences, now_s())):
                    await self._send_video(packet)
            else:
                self._on_keyframe_request()


def _wanted_media(offer: str) -> dict[str, MediaDescription]:
    """The offer's sections, by their kind."""
    sections = SessionDescription.parse(offer).media
    media = {each.kind: each for each in sections}
    streams = [each for each in sections if each.kind != "application"]
    if (
        len(media) < len(sections)
        or media.keys() - {"audio", "application"} != {"video"}
        or any(each.direction not in ("recvonly", "sendrecv") for each in streams)
    ):
        raise ProtocolError("the offer must ask to receive one video stream, and at most one audio")
    return media
