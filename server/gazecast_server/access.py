"""Who may connect: the token, and the checks against other sites' pages."""

import hashlib
import hmac
import ipaddress
import re
from collections.abc import Collection
from urllib.parse import urlsplit

from websockets.datastructures import Headers

from gazecast.errors import InputError

_USUAL_PORTS = {"http": 80, "https": 443}


def token_fits(given: str, token: str | None) -> bool:
    """Whether `given` is the token. Anything fits if there is none."""
    if token is None:
        return True
    # Digests are compared, so that the time taken shows neither content nor length.
    return hmac.compare_digest(_digest(given), _digest(token))


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="replace")).digest()


def host_is_ours(headers: Headers, names: Collection[str]) -> bool:
    """Whether a request asks for an address, for `localhost` or for one of `names`.

    A site can point its own name at 127.0.0.1, but it then has to send that name.
    """
    try:
        hosts = [urlsplit(f"//{host}").hostname or "" for host in headers.get_all("Host")]
        for host in hosts:
            if host not in ("localhost", *map(str.lower, names)):
                ipaddress.ip_address(host)
    except ValueError:
        return False
    return len(hosts) == 1


def origin_is_ours(headers: Headers) -> bool:
    """Whether a request comes from this server's own page, or from no page at all.

    Browsers let any page open a websocket to any host, but say which page it is.
    """
    try:
        origins = {urlsplit(origin).netloc for origin in headers.get_all("Origin")}
    except ValueError:
        return False
    return origins <= set(headers.get_all("Host"))


def origin_of(url: str) -> str:
    """The site that a page at `url` belongs to, spelled as a browser's `Origin` header spells it.

    That is its scheme, host and port. Raises `InputError` unless `url` names exactly one site.
    """
    refusal = InputError(
        f"{url!r} is not the address of a site; write each --allow-origin in full, "
        "as https://app.example or http://localhost:8000"
    )
    try:
        parts = urlsplit(str(url))
        port = parts.port
        host = (parts.hostname or "").encode("idna").decode()
        if ":" in host:
            host = f"[{ipaddress.IPv6Address(host)}]"
        elif not re.fullmatch(r"[\w.-]+", host):
            raise refusal
    except ValueError:
        raise refusal from None
    if parts.scheme not in _USUAL_PORTS or parts.username is not None:
        raise refusal
    if port is None or port == _USUAL_PORTS[parts.scheme]:
        return f"{parts.scheme}://{host}"
    return f"{parts.scheme}://{host}:{port}"
