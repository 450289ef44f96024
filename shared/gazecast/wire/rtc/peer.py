"""What both ends share: codecs, addresses and the state of the connection."""

import asyncio
import contextlib
import contextvars
import copy
import random
from typing import Any

import aioice.ice
import aiortc.codecs
from aiortc import (
    RTCBundlePolicy,
    RTCConfiguration,
    RTCIceServer,
    RTCPeerConnection,
    RTCRtpCodecCapability,
    RTCSessionDescription,
)
from aiortc.sdp import H264Profile

from gazecast.codecs.h264.stream import CLOCK_HZ, Profile
from gazecast.errors import LinkError
from gazecast.video.sound import RATE_HZ
from gazecast.wire.ice import Route

CONNECT_TIMEOUT_S = 10.0
_CLOSE_TIMEOUT_S = 5.0
OPUS = RTCRtpCodecCapability("audio/opus", RATE_HZ, channels=2)
# Best first. What x264 calls baseline is Constrained Baseline, which suits both of the last two.
PROFILES: tuple[tuple[str, H264Profile, Profile], ...] = (
    ("64001f", H264Profile.PROFILE_HIGH, "high"),
    ("4d001f", H264Profile.PROFILE_MAIN, "main"),
    ("42e01f", H264Profile.PROFILE_CONSTRAINED_BASELINE, "baseline"),
    ("42001f", H264Profile.PROFILE_BASELINE, "baseline"),
)

gathering: contextvars.ContextVar[Route | None] = contextvars.ContextVar("route", default=None)


def _h264_parameters(profile_level_id: str) -> dict[str, Any]:
    return {
        "level-asymmetry-allowed": "1",
        "packetization-mode": "1",
        "profile-level-id": profile_level_id,
    }


def _extend_aiortc() -> None:
    """Changes to module state. Other users of aiortc in this process only gain by them."""
    every_address = aioice.ice.get_host_addresses

    def host_addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
        route = gathering.get()
        return every_address(use_ipv4, use_ipv6) if route is None else [str(route.local)]

    aioice.ice.get_host_addresses = host_addresses
    codecs = aiortc.codecs.CODECS["video"]
    for profile_level_id, _, _ in PROFILES:
        parameters = _h264_parameters(profile_level_id)
        if all(codec.parameters != parameters for codec in codecs):
            video, rtx = copy.deepcopy(codecs[-2:])
            video.mimeType, video.parameters = "video/H264", parameters
            video.payloadType = rtx.payloadType + 1  # type: ignore[operator]
            rtx.payloadType, rtx.parameters = video.payloadType + 1, {"apt": video.payloadType}
            codecs += video, rtx


_extend_aiortc()


def _honour_port_ranges(loop: asyncio.AbstractEventLoop) -> None:
    """aioice always asks this loop for port 0, and has no setting for another."""
    if "create_datagram_endpoint" in vars(loop):
        return
    create: Any = loop.create_datagram_endpoint

    async def in_range(factory: Any, local_addr: Any = None, **options: Any) -> Any:
        route = gathering.get()
        if route is None or route.ports is None or local_addr is None:
            return await create(factory, local_addr, **options)
        for port in random.sample(route.ports, len(route.ports)):
            try:
                return await create(factory, (local_addr[0], port), **options)
            except OSError:
                continue
        raise OSError("no port of the range is free")

    vars(loop)["create_datagram_endpoint"] = in_range


def preferences(*profile_level_ids: str) -> list[RTCRtpCodecCapability]:
    return [
        *(
            RTCRtpCodecCapability("video/H264", CLOCK_HZ, parameters=_h264_parameters(name))
            for name in profile_level_ids
        ),
        RTCRtpCodecCapability("video/rtx", CLOCK_HZ),
    ]


class Peer:
    def __init__(self, route: Route) -> None:
        # Without an explicit list, even an empty one, aiortc asks a public STUN server.
        servers = [RTCIceServer(s.urls, s.username, s.credential) for s in route.servers]
        self._connection = RTCPeerConnection(
            RTCConfiguration(iceServers=servers, bundlePolicy=RTCBundlePolicy.MAX_BUNDLE)
        )
        self._route = route
        self._up = asyncio.Event()
        self._down = asyncio.Event()
        self._connection.on("connectionstatechange", self._on_state)

    async def connected(self) -> None:
        try:
            await asyncio.wait_for(self._up.wait(), CONNECT_TIMEOUT_S)
        except TimeoutError:
            raise LinkError(
                "the video connection could not be made; UDP must pass between client and server"
            ) from None

    async def lost(self) -> None:
        await self._down.wait()

    async def close(self) -> None:
        # aiortc waits for ever for its own tasks, if a loop that is closing has cancelled them.
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                await self._connection.close()

    def _on_state(self) -> None:
        if self._connection.connectionState == "connected":
            self._up.set()
        elif self._connection.connectionState in ("failed", "closed"):
            self._down.set()

    async def _describe(self, description: RTCSessionDescription) -> str:
        if self._route.ports is not None:
            _honour_port_ranges(asyncio.get_running_loop())
        token = gathering.set(self._route)
        try:
            await self._connection.setLocalDescription(description)
        finally:
            gathering.reset(token)
        if "a=candidate" not in (sdp := self._connection.localDescription.sdp):
            raise LinkError("no UDP port is free for the video")
        return sdp
