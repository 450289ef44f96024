"""From a server's link to an open websocket, with a clear error for each way that can fail."""

import socket
import ssl
from http import HTTPStatus
from urllib.parse import parse_qs, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from gazecast.errors import InputError, LinkError
from gazecast.wire import messages

OPEN_TIMEOUT_S = 5.0
_CLOSE_TIMEOUT_S = 2.0
_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}


def websocket_url(url: str) -> str:
    """From the address that `serve` prints, with or without its scheme. Raises `InputError`."""
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.hostname and parts.port != 0 and parts.scheme in _SCHEMES:
            path = parts.path.rstrip("/").removesuffix(messages.PATH) + messages.PATH
            return parts._replace(scheme=_SCHEMES[parts.scheme], path=path, fragment="").geturl()
    except ValueError:
        pass
    raise InputError(f"{url!r} is not a server's address; write http://HOST:PORT")


def token_of(url: str) -> str:
    """From a link's #token=..."""
    return parse_qs(url.partition("#")[2]).get("token", [""])[0][: messages.MAX_TOKEN_CHARS]


def name_of(url: str) -> str:
    """The host and port, for messages."""
    return urlsplit(url).netloc.rpartition("@")[2]


async def dial(url: str) -> ClientConnection:
    """Open the websocket at what `websocket_url` gave. Raises `LinkError` if that fails."""
    name = name_of(url)
    try:
        # A proxy from the environment could not carry WebRTC, and would see the gaze.
        return await connect(
            url, proxy=None, open_timeout=OPEN_TIMEOUT_S, close_timeout=_CLOSE_TIMEOUT_S
        )
    except (socket.gaierror, UnicodeError) as error:
        raise LinkError(f"cannot find the host {name}; check its name") from error
    except ssl.SSLCertVerificationError as error:
        raise LinkError(
            f"the certificate of {name} is not trusted ({error.verify_message}); "
            "name your own authority's file in SSL_CERT_FILE"
        ) from error
    except ssl.SSLError as error:
        raise LinkError(f"{name} does not speak TLS; use http://") from error
    except InvalidStatus as error:
        status = error.response.status_code
        cure = "; give its server --host-name" if status == HTTPStatus.FORBIDDEN else ""
        raise LinkError(f"{name} refuses the connection (HTTP {status}){cure}") from error
    except OSError as error:
        raise LinkError(
            f"no server answers at {name}; start `gazecast serve` or check the address"
        ) from error
    except (WebSocketException, EOFError) as error:
        raise LinkError(
            f"{name} is not a gazecast server; check the port, and http or https"
        ) from error
