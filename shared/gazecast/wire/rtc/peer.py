"""What both ends of a WebRTC connection share."""

import asyncio
import contextlib
import functools
from typing import Any, Literal

from aiortc import (
    RTCBundlePolicy,
    RTCConfiguration,
    RTCDataChannel,
    RTCIceServer,
    RTCPeerConnection,
    RTCRtpCodecCapability,
    RTCSessionDescription,
)

from gazecast.errors import LinkError
from gazecast.video.sound import RATE_HZ
from gazecast.wire.ice import Route
from gazecast.wire.rtc.addresses import confined_to
from gazecast.wire.rtc.consent import keep_consent
from gazecast.wire.tasks import first_of

CONNECT_TIMEOUT_S = 10.0
OPUS = RTCRtpCodecCapability("audio/opus", RATE_HZ, channels=2)
_CLOSE_TIMEOUT_S = 5.0


class NoPort(LinkError):
    """No UDP socket could be opened."""


class Peer:
    """One end. Make it on the event loop, and always `close` it."""

    def __init__(self, route: Route, direction: Literal["sendonly", "recvonly"]) -> None:
        """Raises `ValueError` if one of the route's servers cannot be understood."""
        # Without an explicit list, even an empty one, aiortc asks a public STUN server.
        servers = [RTCIceServer(s.urls, s.username, s.credential) for s in route.servers]
        self._connection = RTCPeerConnection(
            RTCConfiguration(iceServers=servers, bundlePolicy=RTCBundlePolicy.MAX_BUNDLE)
        )
        self.up = asyncio.Event()
        """Set once it has connected."""
        self._down = asyncio.Event()
        self._route = route
        self._connection.on("connectionstatechange", self._on_state)
        self._transceiver = self._connection.addTransceiver("video", direction)
        self._dtls: Any = self._transceiver.sender.transport
        self._ice: Any = self._dtls.transport._connection
        vars(self._ice)["query_consent"] = functools.partial(keep_consent, self._ice)

    @property
    def has_path(self) -> bool:
        """Whether any UDP has come from the other end. Connecting then takes a few round trips."""
        checks = [pair.stats for pair in self._ice._check_list]
        return any(each.requests_received or each.responses_received for each in checks)

    async def connected(self) -> None:
        """Wait until it is up. Raises `LinkError` if it fails, or takes too long."""
        await self.wait_until_up(CONNECT_TIMEOUT_S)
        if not self.up.is_set():
            raise LinkError(
                "WebRTC could not connect, as UDP does not pass between client and server; "
                "use --transport auto, and this release or a later one on both ends"
            )

    async def wait_until_up(self, timeout_s: float) -> None:
        """Wait until it is up or has failed, but no longer than this. `up` then says which."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await first_of(self.up.wait(), self._down.wait())

    async def lost(self) -> None:
        """Return when it has failed for good, or has been closed."""
        await self._down.wait()

    async def close(self) -> None:
        """End the connection, whatever its state."""
        # aiortc waits for ever for its own tasks, if a loop that is closing has cancelled them.
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CLOSE_TIMEOUT_S):
                await self._connection.close()

    def _on_state(self) -> None:
        if self._connection.connectionState == "connected":
            self.up.set()
        elif self._connection.connectionState in ("failed", "closed"):
            self._down.set()

    def _add_gaze_channel(self) -> RTCDataChannel:
        return self._connection.createDataChannel(
            "gaze", negotiated=True, id=0, ordered=False, maxRetransmits=0
        )

    async def _describe(self, description: RTCSessionDescription) -> str:
        """Gather candidates, and return the description with them."""
        with confined_to(self._route):
            await self._connection.setLocalDescription(description)
        text = self._connection.localDescription.sdp
        if "a=candidate" not in text:
            raise NoPort("no UDP port is free for the video")
        return text

    async def _send_packet(self, packet: bytes) -> None:
        """Encrypt and send RTP or RTCP. A broken connection shows in `lost`, or as silence."""
        with contextlib.suppress(ConnectionError):
            await self._dtls._send_rtp(packet)
