"""How a server meets the world. `Settings` says how it codes."""

import base64
import hmac
import ipaddress
import math
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from gazecast.errors import InputError, require_range
from gazecast.wire.choice import allowed_by
from gazecast.wire.ice import IceServer, Route
from gazecast.wire.messages import MAX_TOKEN_CHARS
from gazecast.wire.sdp import Address
from gazecast_server.access import origin_of

TURN_CREDENTIAL_S = 600
MIN_KBPS = 50
_HOST = r":([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?"


@dataclass(frozen=True, kw_only=True)
class Hosting:
    """docs/howto/hosting.md describes each field under its flag.

    A bad value raises `InputError`.
    """

    max_viewers: int = 8
    cores: int = 0
    """If given, a newcomer is also refused when these have no room for another private stream."""
    max_connections: int = 256
    """Open ones of any kind. One address may hold half of them."""
    workers: int = 0
    """Processes that encode. With 0, this one does."""
    broadcast: bool = False
    max_kbps: float = math.inf
    drain_s: float = 0.0
    transport: str = "auto"
    """Or "webrtc" or "websocket", to allow only that."""
    host_names: tuple[str, ...] = ()
    """Those of proxies, which pages may be loaded from."""
    origins: tuple[str, ...] = ()
    """Other sites whose pages may embed the player, such as `https://app.example`."""
    token: str | None = field(default=None, repr=False)
    tls_cert: Path | None = None
    tls_key: Path | None = None
    stun: str | None = None
    turn: tuple[str, ...] = ()
    turn_secret: str | None = field(default=None, repr=False)
    udp_ports: range | None = None
    media_address: str | None = None
    """Where video is sent from, if not the address that the websocket arrived at."""
    public_address: str | None = None
    custom: bool = False
    """Whether a program is there to take viewers' messages. The server sets this."""

    def __post_init__(self) -> None:
        require_range("max-viewers", self.max_viewers, 1, 10_000)
        require_range("max-connections", self.max_connections, 2, 100_000)
        require_range("workers", self.workers, 0, 256)
        require_range("max-kbps", self.max_kbps, MIN_KBPS, math.inf)
        require_range("drain-s", self.drain_s, 0, 86_400)
        allowed_by(self.transport)
        if self.token is not None and not re.fullmatch(
            rf"[!-~]{{1,{MAX_TOKEN_CHARS}}}", self.token
        ):
            raise InputError(f"a token is 1 to {MAX_TOKEN_CHARS} ASCII characters, with no space")
        if self.tls_key is not None and self.tls_cert is None:
            raise InputError("--tls-key needs --tls-cert")
        if self.stun is not None and not re.fullmatch(f"stun{_HOST}", self.stun):
            raise InputError("write --stun as stun:HOST:PORT")
        for url in self.turn:
            if not re.fullmatch(rf"turns?{_HOST}(\?transport=(udp|tcp))?", url):
                raise InputError("write --turn as turn:HOST:PORT, or with ?transport=tcp")
        if bool(self.turn) != bool(self.turn_secret) or len(self.turn) > 4:
            raise InputError("up to four --turn and one --turn-secret-file go together")
        ports = self.udp_ports
        if ports is not None and not 0 < ports.start < ports.stop <= 65_536:
            raise InputError("--udp-ports must be LOW-HIGH, between 1 and 65535")
        if ports is not None and len(ports) < self.max_viewers:
            raise InputError(f"each viewer takes a UDP port; give {self.max_viewers} or more")
        for text in (self.media_address, self.public_address):
            _address(text)
        if isinstance(self.origins, str):
            raise InputError(f"origins is a list of addresses; write [{self.origins!r}]")
        object.__setattr__(self, "origins", tuple(map(origin_of, self.origins)))

    def route(self, local: Address) -> Route:
        """The server's own. It needs no relay, as a viewer's relay can reach it."""
        local = _address(self.media_address) or local
        return Route(local, self._stun, self.udp_ports, _address(self.public_address))

    def ice_servers(self, unix_s: float) -> tuple[IceServer, ...]:
        """A viewer's, with credentials in the form that coturn's `use-auth-secret` checks."""
        name = f"{int(unix_s) + TURN_CREDENTIAL_S}:{secrets.token_hex(4)}"
        digest = hmac.digest((self.turn_secret or "").encode(), name.encode(), "sha1")
        relays = (IceServer(url, name, base64.b64encode(digest).decode()) for url in self.turn)
        return *self._stun, *relays

    @property
    def _stun(self) -> tuple[IceServer, ...]:
        return () if self.stun is None else (IceServer(self.stun),)


def _address(text: str | None) -> Address | None:
    try:
        address = None if text is None else ipaddress.ip_address(text)
    except ValueError:
        raise InputError(f"{text!r} is not an IP address") from None
    if address is not None and address.is_unspecified:
        raise InputError(f"viewers cannot reach {text}; give one of this machine's own addresses")
    return address
