"""Which addresses video may use, and which servers help to find a path. By default, none do."""

from dataclasses import dataclass

from msgspec import Struct

from gazecast.wire.sdp import Address


class IceServer(Struct, frozen=True, omit_defaults=True):
    """As a browser's RTCPeerConnection takes it."""

    urls: str
    username: str | None = None
    credential: str | None = None


@dataclass(frozen=True)
class Route:
    """Where one end of a WebRTC connection may send from."""

    local: Address
    servers: tuple[IceServer, ...] = ()
    ports: range | None = None
    public: Address | None = None
    """What a router in front of `local` forwards these ports from."""
