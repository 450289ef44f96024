"""Reaching a server whose port is forwarded to this machine's loopback, as a container's is.

Such a server offers video at an address of its own, which is not loopback. On Linux that address
is in reach. Where containers run in a virtual machine, only their published ports are, on loopback.
"""

import contextlib
import ipaddress
import re
import socket
from typing import Any

from gazecast.wire.sdp import Address

_HOST_CANDIDATE = re.compile(
    r"^a=candidate:\S+ 1 udp \d+ (?P<address>\S+) (?P<port>\d+) typ host.*\n", re.MULTILINE
)
_BELOW_HOST_PRIORITY = 1_694_498_815
_ANY_PORT = 9


def forwarded_address(answer: str, peer: Address) -> Address | None:
    """The server's own address, if it was reached on loopback and yet sends video from elsewhere.

    `answer` must hold only candidates that are addresses, as `sdp.keep_candidates` leaves it.
    """
    found = _HOST_CANDIDATE.search(answer)
    if found is None or not peer.is_loopback:
        return None
    address = ipaddress.ip_address(found["address"])
    return None if address.is_loopback else address


def with_published_port(answer: str) -> str:
    """Add a candidate for the server's UDP port as a container engine publishes it."""
    published = rf"a=candidate:published 1 udp {_BELOW_HOST_PRIORITY} 127.0.0.1 \g<port> typ host"
    return _HOST_CANDIDATE.sub(rf"\g<0>{published}\r\n", answer, count=1)


async def add_socket_towards(ice: Any, address: Address) -> None:
    """Give aioice's connection a socket that can reach `address`, if this machine has a route."""
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    with contextlib.suppress(OSError):
        with socket.socket(family, socket.SOCK_DGRAM) as trial:
            trial.connect((str(address), _ANY_PORT))  # This only looks the route up.
            local = trial.getsockname()[0]
        ice._local_candidates += await ice.get_component_candidates(1, [local])
