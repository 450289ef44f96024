"""The server's end."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any

import av
from aiortc import MediaStreamTrack, RTCSessionDescription
from aiortc.sdp import MediaDescription, SessionDescription, parse_h264_profile_level_id

from gazecast.bucket import Bucket
from gazecast.clock import now_s
from gazecast.codecs.codec import CLOCK_HZ, Profile
from gazecast.codecs.h264.record import H264_PAYLOAD
from gazecast.errors import LinkError, ProtocolError
from gazecast.video.sound import RATE_HZ
from gazecast.wire import sdp
from gazecast.wire.ice import Route
from gazecast.wire.rtc.peer import OPUS, PROFILES, Peer, preferences
from gazecast.wire.rtp import control
from gazecast.wire.rtp.packetizer import Packetizer

MAX_REPORTS_PER_S = 500
# A frame's first packets go at once. The rest go no faster than a receiver drains its socket,
# and on a limited link at a few times its rate.
_BURST_BYTES = 56_000
_LIMITED_BURST_BYTES = 6_000
_MAX_BPS = 80e6
_PACE = 2.5
_PROBE_S = 0.1
_MAX_WAITING_SOUNDS = 50


class _SoundTrack(MediaStreamTrack):
    kind = "audio"

    def __init__(self) -> None:
        super().__init__()
        self.packets: asyncio.Queue[av.Packet[Any]] = asyncio.Queue()

    async def recv(self) -> "av.Packet[Any]":
        return await self.packets.get()


class Sender(Peer):
    video: Packetizer
    """There after `answer`."""

    def __init__(
        self, route: Route, on_keyframe_request: Callable[[], None], *, sound: bool = False
    ) -> None:
        super().__init__(route)
        self.has_sound = sound
        """After `answer`, also whether the viewer asked for it."""
        self.max_bps = float("inf")
        self._on_keyframe_request = on_keyframe_request
        self._sound = _SoundTrack()
        self._transceiver = self._connection.addTransceiver("video", "sendonly")
        self._origin = secrets.randbits(31)
        self._sent_s = 0.0
        self._reports = Bucket(MAX_REPORTS_PER_S, MAX_REPORTS_PER_S)

    async def answer(
        self,
        offer: str,
        peer: sdp.Address,
        level: int,
        profiles: Collection[Profile] = ("high", "main", "baseline"),
    ) -> tuple[str, Profile]:
        """Choose the best profile on offer. Only `peer` is ever contacted unasked."""
        offer = sdp.keep_candidates(offer, lambda address: address == peer)
        try:
            media = _wanted_media(offer)
            profile_level_id, profile = _best_profile(media["video"], profiles)
            self.has_sound &= "audio" in media
            if self.has_sound:
                audio = self._connection.addTransceiver(self._sound, "sendonly")
                audio.setCodecPreferences([OPUS])
                # Within one stream, a browser would hold the pictures back for the sound.
                audio.sender._stream_id = "sound"
            self._transceiver.setCodecPreferences(preferences(profile_level_id))
            await self._connection.setRemoteDescription(RTCSessionDescription(offer, "offer"))
            answer = await self._describe(await self._connection.createAnswer())
            terms = sdp.video_terms(answer, extras_from=offer)
        except LinkError:
            raise
        except Exception as error:  # aiortc's parser has no exception of its own.
            raise ProtocolError("the offer is not usable SDP") from error

        sender: Any = self._transceiver.sender
        ssrcs = sender._ssrc, sender._rtx_ssrc, secrets.randbits(32)
        self.video = Packetizer(terms, ssrcs, H264_PAYLOAD)
        self._send_now = sender.transport._send_rtp
        sender.transport._handle_rtcp_data = self._on_control
        answer = sdp.declare_extras(sdp.declare_level(answer, level), terms, ssrcs[::2])
        if self._route.public is not None:
            answer = sdp.declare_public(answer, self._route.public)
        return answer, profile

    def timestamp(self, time_s: float) -> int:
        """RTP's, of the frame at this time in the video."""
        return (self._origin + round(time_s * CLOCK_HZ)) % 2**32

    async def send(self, data: bytes, rtp: int) -> None:
        """Send one frame, and return once its last packet has left."""
        started_s = now_s()
        packets = self.video.frame(data, rtp, started_s)
        bps = min(_PACE * min(self.video.congestion.limit_bps, self.max_bps), _MAX_BPS)
        ahead = -_BURST_BYTES if bps == _MAX_BPS else -_LIMITED_BURST_BYTES
        for packet in packets:
            ahead += len(packet)
            if ahead > 0 and (wait_s := started_s + 8 * ahead / bps - now_s()) > 0.001:
                await asyncio.sleep(wait_s)
            await self._send(packet)

    def send_sound(self, data: bytes, time_s: float) -> None:
        if self._sound.packets.qsize() < _MAX_WAITING_SOUNDS:
            packet: av.Packet[Any] = av.Packet(data)
            packet.pts = round(time_s * RATE_HZ)
            packet.time_base = Fraction(1, RATE_HZ)
            self._sound.packets.put_nowait(packet)

    async def keep_probing(self) -> None:
        """While packets go unanswered, and so no frame is sent, only this finds the link again."""
        while True:
            await asyncio.sleep(_PROBE_S)
            link = self.video.congestion
            quiet = now_s() - max(self._sent_s, link.heard_s) > 0.9 * _PROBE_S
            if quiet and link.overdue_s(now_s()) > _PROBE_S and (probe := self.video.probe()):
                await self._send(probe)

    async def _send(self, packet: bytes) -> None:
        self._sent_s = now_s()
        with contextlib.suppress(ConnectionError):  # `lost` reports that.
            await self._send_now(self.video.stamp(packet, self._sent_s))

    async def _on_control(self, data: bytes) -> None:
        for report in control.read(data):
            if not self._reports.take(now_s()):
                return
            if isinstance(report, control.Arrivals):
                self.video.congestion.report(report, now_s())
            elif isinstance(report, control.Missing):
                for packet in list(self.video.repairs(report.sequences, now_s())):
                    await self._send(packet)
            else:
                self._on_keyframe_request()


def _wanted_media(offer: str) -> dict[str, MediaDescription]:
    media = SessionDescription.parse(offer).media
    kinds = sorted(m.kind if m.direction in ("recvonly", "sendrecv") else "" for m in media)
    if kinds not in (["video"], ["audio", "video"]):
        raise ProtocolError("the offer must ask to receive one video stream, and at most one audio")
    return {each.kind: each for each in media}


def _best_profile(video: MediaDescription, allowed: Collection[Profile]) -> tuple[str, Profile]:
    offered = set()
    for codec in video.rtp.codecs:
        if codec.name.upper() == "H264" and str(codec.parameters.get("packetization-mode")) == "1":
            with contextlib.suppress(ValueError):
                name = str(codec.parameters.get("profile-level-id", "42e01f"))
                offered.add(parse_h264_profile_level_id(name)[0])
    for profile_level_id, kind, profile in PROFILES:
        if kind in offered and profile in allowed:
            return profile_level_id, profile
    raise ProtocolError("the offer has no H.264 with packetization-mode=1")
