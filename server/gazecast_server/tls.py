"""TLS on a connection that is already open, and so already counted against the limits."""

import asyncio
import contextlib
import ssl
from pathlib import Path

from gazecast.errors import InputError


def tls_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    """A server's context, from PEM files. Raises `InputError` if they cannot be used."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # Without a password of its own, OpenSSL would wait at a prompt.
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError as error:
        raise InputError(
            "--tls-cert and --tls-key must be a PEM certificate and its own key, with no password"
        ) from error
    except OSError as error:
        raise InputError(f"cannot read the TLS certificate or key: {error.strerror}") from error
    return context


class _Waiting(asyncio.Protocol):
    """Holds what arrives with the handshake's last packet."""

    def __init__(self) -> None:
        self.data = b""
        self.lost = False

    def data_received(self, data: bytes) -> None:
        self.data += data

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost = True


async def secured(
    transport: asyncio.Transport, context: ssl.SSLContext, open_s: float, close_s: float
) -> tuple[asyncio.Transport, bytes] | None:
    """The transport within TLS and its first bytes, or None once a failure has closed it."""
    waiting = _Waiting()
    inner = None
    with contextlib.suppress(OSError):
        if not transport.is_closing():
            inner = await asyncio.get_running_loop().start_tls(
                transport,
                waiting,
                context,
                server_side=True,
                ssl_handshake_timeout=open_s,
                ssl_shutdown_timeout=close_s,
            )
    if inner is None or waiting.lost or transport.is_closing():
        transport.abort()
        return None
    return inner, waiting.data
